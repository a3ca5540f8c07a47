// Error series whose true levels are known. A dependence gives each sample's upper-tail probability, and the share
// of exceedances that start an excursion where that is known; a tail turns a probability into metres.
import { randomNormal } from "../dist/estimators/numerics/random.js";
import { normal, pareto } from "./laws.mjs";
import { maxAutoregressive } from "./processes.mjs";

export const rayleigh = (p) => Math.sqrt(-2 * Math.log(p));

/** A Rayleigh core that turns, with no kink, into a Pareto tail at the probability `onset`. */
const turning = (onset, shape) => (p) =>
  p > onset ? rayleigh(p) : rayleigh(onset) + pareto(shape)(p / onset) / rayleigh(onset);

export const TAILS = {
  bounded: pareto(-0.2),
  rayleigh,
  exponential: pareto(0),
  weibull: (p) => (-Math.log(p)) ** 1.5,
  loglogistic: (p) => (1 / p - 1) ** 0.2,
  "pareto 0.2": pareto(0.2),
  "pareto 0.5": pareto(0.5),
};

const HEAVIER_TAILS = {
  // The length of a two-dimensional Student error with 5 degrees of freedom.
  student: (p) => Math.sqrt(5 * (p ** -0.4 - 1)),
  lognormal: (p) => Math.exp(0.6 * normal(p)),
};

const TURNING_TAILS = { "turning at 5%": turning(0.05, 0.25), "turning at 1%": turning(0.01, 0.25) };

export const independent = { index: 1, draw: (count, random) => new Float64Array(count).map(random) };

/** Sudden jumps that decay over about `length` samples. */
export const jumps = (length) => ({
  index: 1 / length,
  draw: (count, random) => maxAutoregressive(1 / length, count, random).map((value) => -Math.expm1(-1 / value)),
});

/** Each value is repeated `length` times. */
export const held = (length) => ({
  index: 1 / length,
  draw(count, random) {
    const values = new Float64Array(Math.ceil(count / length) + 1).map(random);
    const phase = Math.floor(random() * length);
    return new Float64Array(count).map((_, i) => values[Math.floor((i + phase) / length)]);
  },
});

/** The length of a two-dimensional Gaussian error that forgets over about `length` samples. */
export const drift = (length) => ({
  index: null,
  draw(count, random) {
    const memory = 1 - 1 / length;
    const push = Math.sqrt(1 - memory * memory);
    let [x, y] = [randomNormal(random), randomNormal(random)];
    return new Float64Array(count).map(() => {
      x = memory * x + push * randomNormal(random);
      y = memory * y + push * randomNormal(random);
      return Math.exp(-(x * x + y * y) / 2);
    });
  },
});

/** A case draws a series, and knows the level that one sample, and perhaps one excursion, in a period exceeds. */
export const combine = (dependence, tail) => ({
  draw: (count, random) => dependence.draw(count, random).map(tail),
  level: (period) => tail(1 / period),
  excursion: (period) => (dependence.index === null ? null : tail(1 / (dependence.index * period))),
});

export const cross = (dependences, tails) =>
  Object.fromEntries(
    Object.entries(dependences).flatMap(([first, dependence]) =>
      Object.entries(tails).map(([second, tail]) => [`${first}, ${second}`, combine(dependence, tail)]),
    ),
  );

/** Errors of about 5 cm, reported to 1 cm. The truth is that of the errors before rounding. */
export function rounded(dependence, tail) {
  const exact = combine(dependence, (p) => (0.05 * tail(p)) / tail(0.5));
  return { ...exact, draw: (count, random) => exact.draw(count, random).map((error) => Math.round(100 * error) / 100) };
}

/** A tenth of the driving, in spells of about `spell` samples, has errors three times as large. */
export function twoRegimes(dependence, tail, spell) {
  return {
    draw(count, random) {
      let rough = random() < 0.1;
      return dependence.draw(count, random).map((p) => {
        if (random() * spell * (rough ? 1 : 9) < 1) rough = !rough;
        return (rough ? 3 : 1) * tail(p);
      });
    },
    // So far out, the calm regime adds nothing on the light tails that this is used with.
    level: (period) => 3 * tail(10 / period),
    excursion: () => null,
  };
}

export const STANDARD = cross({ independent, "jumps 10": jumps(10), "drift 20": drift(20) }, TAILS);

const three = { rayleigh, exponential: TAILS.exponential, "pareto 0.2": TAILS["pareto 0.2"] };
const ofLengths = (name, make) =>
  Object.fromEntries([30, 100, 300].map((length) => [`${name} ${length}`, make(length)]));
const forBoth = (make) =>
  Object.fromEntries(
    Object.entries({ independent, "jumps 10": jumps(10) }).flatMap(([name, dependence]) =>
      Object.entries(make(dependence)).map(([detail, each]) => [`${name}, ${detail}`, each]),
    ),
  );

export const FAMILIES = {
  "Long clusters": cross({ ...ofLengths("jumps", jumps), ...ofLengths("drift", drift) }, three),
  "Sample and hold": cross({ "held 5": held(5), ...ofLengths("held", held) }, three),
  "Tails that grow heavier": cross({ independent, "jumps 10": jumps(10), "drift 20": drift(20) }, HEAVIER_TAILS),
  "Tails that turn heavy abruptly": cross({ independent, "jumps 10": jumps(10), "drift 20": drift(20) }, TURNING_TAILS),
  "Mixed regimes": forBoth((dependence) => ({
    "rayleigh, spells of 50": twoRegimes(dependence, rayleigh, 50),
    "rayleigh, spells of 200": twoRegimes(dependence, rayleigh, 200),
    "exponential, spells of 200": twoRegimes(dependence, TAILS.exponential, 200),
  })),
  "Rounded to 1 cm": forBoth((dependence) =>
    Object.fromEntries(
      Object.entries({ ...three, loglogistic: TAILS.loglogistic }).map(([name, tail]) => [
        name,
        rounded(dependence, tail),
      ]),
    ),
  ),
};
