import type { TestOutcome } from "../hypothesis/outcome.js";
import { normalCdf } from "../numerics/distributions.js";
import { maximize, zeros } from "../numerics/newton.js";
import type { Refusal } from "../reason.js";
import { maximaOf } from "./cut-short.js";
import type { Gev } from "./distribution.js";
import { fitGev, isHopelessShape, screenMaximum } from "./fit.js";
import { logLikelihood } from "./likelihood.js";

/** A GEV whose location is that of the middle block and moves by `slope` a block, with the test of slope 0. */
export interface GevTrend extends Gev, TestOutcome {
  status: "ok";
  slope: number;
  logLikelihood: number;
}

/** Which of location, scale and shape each of location, rise, scale and shape acts through. */
const ACTS_THROUGH = [0, 0, 1, 2];

/** Fits a linear trend in location to block maxima in time order, and tests it by the likelihood ratio. */
export function fitGevTrend(
  maxima: ArrayLike<number>,
  { clippedAt = null }: { clippedAt?: number | null } = {},
): GevTrend | Refusal {
  const flat = fitGev(maxima, { clippedAt });
  if (flat.status !== "ok") return flat;
  const count = maxima.length;
  const one = { values: new Float64Array(1) };
  const ceiling = ((clippedAt ?? Infinity) - flat.location) / flat.scale;
  const clipped = maximaOf([ceiling], { clippedAt: ceiling });
  const [slopes, curvatures] = [zeros(3), zeros(9)];
  const objective = ([location, rise, scale, shape]: number[], gradient: number[], hessian: number[]): number => {
    let total = 0;
    gradient.fill(0);
    hessian.fill(0);
    for (let i = 0; i < count && total > -Infinity; i++) {
      const time = i / (count - 1) - 0.5;
      const weights = [1, time, 1, 1];
      one.values[0] = (maxima[i] - flat.location) / flat.scale;
      total += logLikelihood(
        one.values[0] >= ceiling ? clipped : one,
        location + rise * time,
        scale,
        shape,
        slopes,
        curvatures,
      );
      for (let a = 0; a < 4; a++) {
        gradient[a] += weights[a] * slopes[ACTS_THROUGH[a]];
        for (let b = 0; b < 4; b++) {
          hessian[4 * a + b] += weights[a] * weights[b] * curvatures[3 * ACTS_THROUGH[a] + ACTS_THROUGH[b]];
        }
      }
    }
    return total;
  };
  const found = maximize(objective, [0, 0, 1, flat.shape], { hopeless: (point) => isHopelessShape(point[3]) });
  const [location, rise, scale, shape] = found.point;
  const problem = screenMaximum(found, shape);
  if (problem) return problem;
  const value =
    found.value - Array.from(maxima).filter((each) => each < (clippedAt ?? Infinity)).length * Math.log(flat.scale);
  const statistic = Math.max(0, 2 * (value - flat.logLikelihood));
  return {
    status: "ok",
    location: flat.location + flat.scale * location,
    slope: (flat.scale * rise) / (count - 1),
    scale: flat.scale * scale,
    shape,
    logLikelihood: value,
    statistic,
    pValue: 2 * normalCdf(-Math.sqrt(statistic)),
  };
}
