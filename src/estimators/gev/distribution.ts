import { quickExp, quickLog } from "../numerics/elementary.js";

/** A generalized extreme value distribution (GEV), the law of block maxima. A positive shape is a heavy tail. */
export interface Gev {
  location: number;
  scale: number;
  shape: number;
}

/** (e^(shape · variate) − 1) / shape: the standard GEV value at a Gumbel variate, continuous through shape 0. */
export function growth(variate: number, shape: number): number {
  const exponent = shape * variate;
  return Math.abs(exponent) < 1e-9 ? variate * (1 + exponent / 2) : Math.expm1(exponent) / shape;
}

/** The derivative of `growth` in the shape. */
export function growthSlope(variate: number, shape: number): number {
  const exponent = shape * variate;
  if (Math.abs(exponent) < 1e-4) return variate * variate * (1 / 2 + exponent / 3 + (exponent * exponent) / 8);
  return (variate * Math.exp(exponent) - growth(variate, shape)) / shape;
}

/** Below this |shape · z| the closed forms cancel badly and a Taylor series takes over. */
export const SERIES_BELOW = 1e-3;

/** That series for the Gumbel variate, where `bent` is shape · z. */
export const variateBySeries = (z: number, bent: number): number =>
  z * (1 - bent * (1 / 2 - bent * (1 / 3 - bent * (1 / 4 - bent / 5))));

/** −log(−log G(x)), which has a standard Gumbel distribution. It is infinite outside the support. */
export function gumbelVariate(x: number, { location, scale, shape }: Gev): number {
  const standard = (x - location) / scale;
  const bent = shape * standard;
  if (bent <= -1) return standard * Infinity;
  return Math.abs(bent) < SERIES_BELOW ? variateBySeries(standard, bent) : quickLog(1 + bent) / shape;
}

export const valueAtVariate = (variate: number, { location, scale, shape }: Gev): number =>
  location + scale * growth(variate, shape);

export const gevCdf = (x: number, gev: Gev): number => quickExp(-quickExp(-gumbelVariate(x, gev)));

export const gevQuantile = (probability: number, gev: Gev): number =>
  valueAtVariate(-Math.log(-Math.log(probability)), gev);

/** The Gumbel variate of the level that one block in `blocks` exceeds; exact however long the period. */
export const returnVariate = (blocks: number): number => -Math.log(-Math.log1p(-1 / blocks));

/** The Gumbel variate, among block maxima, of the level that one sample in a period exceeds. */
export const sampleVariate = (period: number, blockSize: number, extremalIndex: number): number =>
  -Math.log(-blockSize * extremalIndex * Math.log1p(-1 / period));

/** The level that the maximum of one block in `blocks` exceeds. */
export const gevReturnLevel = (blocks: number, gev: Gev): number => valueAtVariate(returnVariate(blocks), gev);

/** The distribution G^power, which is that of the maximum of `power` blocks. */
export const gevPower = (gev: Gev, power: number): Gev => ({
  location: valueAtVariate(Math.log(power), gev),
  scale: gev.scale * Math.exp(gev.shape * Math.log(power)),
  shape: gev.shape,
});
