/** Writes the gradient and the row-major Hessian at a point, and returns the value: -Infinity outside the domain. */
export type Objective = (point: number[], gradient: number[], hessian: number[]) => number;

export interface Maximum {
  point: number[];
  value: number;
  hessian: number[];
  converged: boolean;
}

export interface SearchOptions {
  tolerance?: number;
  /** Ends a search that has run to where no usable maximum lies. */
  hopeless?(point: number[]): boolean;
}

const MAX_STEPS = 100;
const MAX_HALVINGS = 40;

export const zeros = (length: number): number[] => new Array<number>(length).fill(0);

const factor = new Float64Array(16);

/**
 * Solves (damping · I − hessian) · solution = right by Cholesky, for up to four unknowns, and says whether the
 * matrix was positive definite. Written out because one block-size scan solves 40,000 of these.
 */
export function solveCurvature(hessian: number[], right: number[], solution: number[], damping = 0): boolean {
  const size = right.length;
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let entry = (row === column ? damping : 0) - hessian[row * size + column];
      for (let k = 0; k < column; k++) entry -= factor[row * 4 + k] * factor[column * 4 + k];
      if (row === column && !(entry > 0 && entry < Infinity)) return false;
      factor[row * 4 + column] = row === column ? Math.sqrt(entry) : entry / factor[column * 5];
    }
    let entry = right[row];
    for (let k = 0; k < row; k++) entry -= factor[row * 4 + k] * solution[k];
    solution[row] = entry / factor[row * 5];
  }
  for (let row = size - 1; row >= 0; row--) {
    let entry = solution[row];
    for (let k = row + 1; k < size; k++) entry -= factor[k * 4 + row] * solution[k];
    solution[row] = entry / factor[row * 5];
  }
  return true;
}

/** The inverse of the negated Hessian, or null where the point is not a strict maximum. */
export function covarianceFromHessian(hessian: number[]): number[][] | null {
  const size = Math.sqrt(hessian.length);
  const rows: number[][] = [];
  for (let i = 0; i < size; i++) {
    const unit = zeros(size);
    unit[i] = 1;
    rows.push(zeros(size));
    if (!solveCurvature(hessian, unit, rows[i])) return null;
  }
  return rows;
}

/** Levenberg's remedy where the surface is not concave: damp the Hessian until the step points uphill. */
function dampedStep(hessian: number[], gradient: number[], step: number[]): boolean {
  let damping = 1e-3;
  for (let i = 0; i < 40; i++, damping *= 4) {
    if (solveCurvature(hessian, gradient, step, damping)) return solveCurvature(hessian, gradient, step, 2 * damping);
  }
  return false;
}

/**
 * Newton's method with step halving. It stops when the next step would gain less than `tolerance`, and takes that
 * step unchecked, which squares the error at no cost. Coordinates should be of order one.
 */
export function maximize(objective: Objective, start: readonly number[], options: SearchOptions = {}): Maximum {
  const { tolerance = 1e-10, hopeless } = options;
  const size = start.length;
  const point = [...start];
  const trial = zeros(size);
  const step = zeros(size);
  const gradient = zeros(size);
  const hessian = zeros(size * size);
  let value = objective(point, gradient, hessian);
  for (let steps = 0; steps < MAX_STEPS && value > -Infinity; steps++) {
    const concave = solveCurvature(hessian, gradient, step);
    if (!concave && !dampedStep(hessian, gradient, step)) break;
    let gain = 0;
    for (let i = 0; i < size; i++) gain += (gradient[i] * step[i]) / 2;
    if (concave && gain < tolerance) {
      for (let i = 0; i < size; i++) point[i] += step[i];
      return { point, value: value + gain, hessian, converged: true };
    }
    let reached = -Infinity;
    const rounding = 1e-13 * Math.abs(value);
    for (let halvings = 0, length = 1; !(reached >= value - rounding); halvings++, length /= 2) {
      if (halvings > MAX_HALVINGS) return { point, value, hessian, converged: false };
      for (let i = 0; i < size; i++) trial[i] = point[i] + length * step[i];
      reached = objective(trial, gradient, hessian);
    }
    for (let i = 0; i < size; i++) point[i] = trial[i];
    value = reached;
    if (hopeless?.(point)) break;
  }
  return { point, value, hessian, converged: false };
}
