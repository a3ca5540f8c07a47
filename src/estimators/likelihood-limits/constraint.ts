import { maximize, zeros } from "../numerics/newton.js";
import { type FittedModel, LOCATION, LOG_RATE, SCALE, SHAPE } from "./model.js";

/** How many scales above the location a risk measure lies. */
export type Reach = (shape: number, logRate: number) => number;

/** The hypothesis location + scale · reach = level, in units of the fit. */
export interface Constraint {
  level: number;
  reach: Reach;
}

/** The best point under a constraint. */
export interface ConstrainedFit {
  point: number[];
  value: number;
  /** The Hessian in the nuisance parameters. */
  hessian: number[];
  /** For each nuisance parameter, the direction in which it moves the point along the constraint. */
  tangents: number[][];
  /** The shape rests on its lower bound, where no higher-order correction applies. */
  atBoundary: boolean;
}

const BOUNDARY_SHAPE = -0.995;
const STEP = 1e-4;

/** Writes the gradient and Hessian of location + scale · reach. The reach is cheap, so differences serve. */
export function measureDerivatives(
  reach: Reach,
  point: number[],
  withRate: boolean,
  gradient: number[],
  hessian: number[],
): void {
  const [, scale, shape, logRate] = point;
  const centre = reach(shape, logRate);
  const along = (i: number, up: number, down: number): void => {
    const slope = (up - down) / (2 * STEP);
    gradient[i] = scale * slope;
    hessian[4 * SCALE + i] = hessian[4 * i + SCALE] = slope;
    hessian[5 * i] = (scale * (up - 2 * centre + down)) / STEP ** 2;
  };
  gradient[LOCATION] = 1;
  gradient[SCALE] = centre;
  along(SHAPE, reach(shape + STEP, logRate), reach(shape - STEP, logRate));
  if (!withRate) return;
  along(LOG_RATE, reach(shape, logRate + STEP), reach(shape, logRate - STEP));
  const diagonal = reach(shape + STEP, logRate + STEP) - 2 * centre + reach(shape - STEP, logRate - STEP);
  const mixed = ((scale * diagonal) / STEP ** 2 - hessian[5 * SHAPE] - hessian[5 * LOG_RATE]) / 2;
  hessian[4 * SHAPE + LOG_RATE] = hessian[4 * LOG_RATE + SHAPE] = mixed;
}

/**
 * Maximizes the likelihood under a constraint, by solving the constraint for one parameter (`solved`: the scale or
 * the location) and searching over the rest from `start`. Null if the search fails.
 */
export function fitUnder(
  model: FittedModel,
  { level, reach }: Constraint,
  solved: number,
  start: number[],
  atBoundary = false,
): ConstrainedFit | null {
  const nuisance = model.free.filter((i) => i !== solved && !(atBoundary && i === SHAPE));
  const withRate = nuisance.includes(LOG_RATE);
  const size = nuisance.length;
  const point = model.estimate.with(SHAPE, atBoundary ? BOUNDARY_SHAPE : model.fit.shape);
  const [slopes, curvatures, measureSlopes, measureCurvatures] = [zeros(4), zeros(16), zeros(4), zeros(16)];
  const follows = zeros(size);

  const place = (coordinates: number[]): void => {
    for (let a = 0; a < size; a++) point[nuisance[a]] = coordinates[a];
    const distance = reach(point[SHAPE], point[LOG_RATE]);
    point[solved] = solved === SCALE ? (level - point[LOCATION]) / distance : level - point[SCALE] * distance;
    measureDerivatives(reach, point, withRate, measureSlopes, measureCurvatures);
    for (let a = 0; a < size; a++) follows[a] = -measureSlopes[nuisance[a]] / measureSlopes[solved];
  };

  const objective = (coordinates: number[], gradient: number[], hessian: number[]): number => {
    place(coordinates);
    const value = model.evaluate(point, slopes, curvatures);
    // Along the constraint the curvature is the Lagrangian's, projected on the tangents.
    const multiplier = slopes[solved] / measureSlopes[solved];
    for (let k = 0; k < 16; k++) measureCurvatures[k] = curvatures[k] - multiplier * measureCurvatures[k];
    const at = measureCurvatures;
    for (let a = 0; a < size; a++) {
      const i = nuisance[a];
      gradient[a] = slopes[i] + slopes[solved] * follows[a];
      for (let b = 0; b < size; b++) {
        const j = nuisance[b];
        const throughSolved =
          at[4 * i + solved] * follows[b] + (at[4 * solved + j] + at[5 * solved] * follows[b]) * follows[a];
        hessian[size * a + b] = at[4 * i + j] + throughSolved;
      }
    }
    at.fill(0);
    return Number.isNaN(value) ? -Infinity : value;
  };

  const found = maximize(
    objective,
    nuisance.map((i) => start[i]),
    { tolerance: 1e-9, hopeless: () => point[SHAPE] < BOUNDARY_SHAPE },
  );
  if (!found.converged) {
    const ranOut = !atBoundary && found.value > -Infinity && point[SHAPE] < BOUNDARY_SHAPE;
    return ranOut ? fitUnder(model, { level, reach }, solved, point, true) : null;
  }
  place(found.point);
  const tangents = nuisance.map((i, a) => point.map((_, k) => (k === i ? 1 : k === solved ? follows[a] : 0)));
  return { point, value: found.value, hessian: found.hessian, tangents, atBoundary };
}
