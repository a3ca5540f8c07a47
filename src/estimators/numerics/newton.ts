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

/** The engine has these down as fractions, so a copy need not be converted when the first is stored in it. */
const ZEROS = Array.from({ length: 16 }, () => 0.5).fill(0);

/** Up to 16 zeros. */
export const zeros = (length: number): number[] => ZEROS.slice(0, length);

const factor = new Float64Array(16);

/** Writes the Cholesky factor of damping · I − hessian to `factor`, with its diagonal inverted, if it has one. */
function factorize(hessian: number[], size: number, damping: number): boolean {
  for (let row = 0; row < size; row++) {
    let diagonal = damping - hessian[row * size + row];
    for (let column = 0; column < row; column++) {
      let entry = -hessian[row * size + column];
      for (let k = 0; k < column; k++) entry -= factor[row * 4 + k] * factor[column * 4 + k];
      entry *= factor[column * 5];
      factor[row * 4 + column] = entry;
      diagonal -= entry * entry;
    }
    if (!(diagonal > 0 && diagonal < Infinity)) return false;
    factor[row * 5] = 1 / Math.sqrt(diagonal);
  }
  return true;
}

/** Solves with the latest factor. `solution` may be `right` itself. */
function substitute(right: number[], solution: number[]): void {
  const size = right.length;
  for (let row = 0; row < size; row++) {
    let entry = right[row];
    for (let k = 0; k < row; k++) entry -= factor[row * 4 + k] * solution[k];
    solution[row] = entry * factor[row * 5];
  }
  for (let row = size - 1; row >= 0; row--) {
    let entry = solution[row];
    for (let k = row + 1; k < size; k++) entry -= factor[k * 4 + row] * solution[k];
    solution[row] = entry * factor[row * 5];
  }
}

/**
 * Solves (damping · I − hessian) · solution = right by Cholesky, for up to four unknowns, and says whether the
 * matrix was positive definite. Written out because one block-size scan solves 40,000 of these.
 */
export function solveCurvature(hessian: number[], right: number[], solution: number[], damping = 0): boolean {
  if (!factorize(hessian, right.length, damping)) return false;
  substitute(right, solution);
  return true;
}

/** The inverse of the negated Hessian, or null where the point is not a strict maximum. */
export function covarianceFromHessian(hessian: number[]): number[][] | null {
  const size = Math.sqrt(hessian.length);
  const rows: number[][] = [];
  if (!factorize(hessian, size, 0)) return null;
  for (let i = 0; i < size; i++) {
    const row = zeros(size);
    row[i] = 1;
    substitute(row, row);
    rows.push(row);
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
