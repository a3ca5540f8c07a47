// Distributions, each as the level that is exceeded with probability p.
import jStat from "jstat";

export const pareto = (shape) => (p) => (shape === 0 ? -Math.log(p) : Math.expm1(-shape * Math.log(p)) / shape);
export const gev = (shape) => (p) => pareto(shape)(-Math.log1p(-p));
export const logistic = (p) => Math.log((1 - p) / p);

/** Inverts a falling survival function by bisection, for tails beyond what jstat can give. */
function inverse(survival, high) {
  return (p) => {
    let [from, to] = [0, high];
    for (let i = 0; i < 48; i++) {
      const middle = (from + to) / 2;
      if (survival(middle) > p) from = middle;
      else to = middle;
    }
    return from;
  };
}

const farNormal = inverse(
  (x) => (Math.exp((-x * x) / 2) / (x * Math.sqrt(2 * Math.PI))) * (1 - 1 / x ** 2 + 3 / x ** 4),
  40,
);
export const normal = (p) => (p < 1e-7 ? farNormal(p) : -jStat.normal.inv(p, 0, 1));
export const student = (degrees) => (p) => -jStat.studentt.inv(p, degrees);
/** The gamma distribution of shape 2 and rate 1. */
export const gammaTwo = inverse((x) => (1 + x) * Math.exp(-x), 100);
export const logGamma = (p) => Math.exp(gammaTwo(p) / 5);

export const draw = (law, count, random) => Float64Array.from({ length: count }, () => law(random()));
