// Math.log and Math.exp are calls out of compiled code, and these are inlined, which takes a third off a likelihood.

const STEPS = 256;
const bits = new Float64Array(1);
/** The two halves of `bits`, and which of them holds the exponent. */
const halves = new Int32Array(bits.buffer);
const HIGH = new Int32Array(Float64Array.of(1).buffer)[1] === 0 ? 0 : 1;

/** For each step of the mantissa from 1 to 2: the inverse and the logarithm of its start. */
const INVERSES = Float64Array.from({ length: STEPS + 1 }, (_, step) => 1 / (1 + step / STEPS));
const LOGARITHMS = INVERSES.map((inverse) => -Math.log(inverse));

/** Arguments this far from 0, in powers of two, are left to Math. */
const REACH = 64;
const POWERS_OF_TWO = Float64Array.from({ length: 2 * REACH + 1 }, (_, i) => 2 ** (i - REACH));
const ROOTS_OF_TWO = Float64Array.from({ length: STEPS }, (_, step) => 2 ** (step / STEPS));

/** The natural logarithm, to within 1e-15 plus that share of itself. */
export function quickLog(x: number): number {
  bits[0] = x;
  const high = halves[HIGH];
  const exponent = (high >> 20) - 1023;
  if (exponent < -REACH || exponent > REACH) return Math.log(x);
  const step = ((high & 0xfffff) + 0x800) >> 12;
  const rest = x * POWERS_OF_TWO[REACH - exponent] * INVERSES[step] - 1;
  const square = rest * rest;
  const series = rest - square * (1 / 2 - rest * (1 / 3) + square * (1 / 4 - rest * (1 / 5)));
  return exponent * Math.LN2 + LOGARITHMS[step] + series;
}

/** The exponential, to within 1e-14 of itself. */
export function quickExp(x: number): number {
  if (!(x > -44 && x < 44)) return Math.exp(x);
  const steps = (x * (STEPS / Math.LN2) + (REACH * STEPS + 0.5)) | 0;
  const rest = x - (steps - REACH * STEPS) * (Math.LN2 / STEPS);
  const square = rest * rest;
  const series = 1 + rest + square * (1 / 2 + rest * (1 / 6) + square * (1 / 24));
  return POWERS_OF_TWO[steps >> 8] * ROOTS_OF_TWO[steps & (STEPS - 1)] * series;
}
