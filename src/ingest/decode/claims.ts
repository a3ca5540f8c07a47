// What a vehicle claims of its own error.
import { readNumber } from "./number.js";

/** An error as a multiple of a claim. A claim that is missing, negative or infinite is none. */
export function perClaim(error: number, claim: number): number {
  if (Number.isNaN(error) || !(claim >= 0 && claim < Infinity)) return Number.NaN;
  // Any error breaks a claim of zero, and is then above every limit, as a diverged one is.
  if (claim === 0) return error > 0 ? Number.MAX_VALUE : 0;
  return Math.min(Number.MAX_VALUE, error / claim);
}

/** The horizontal RMS. ROS marks an unknown covariance with -1. Zeros are a claim, since a filter downstream takes them for one. */
export const sigmaOfVariances = (x: number, y: number): number => (x >= 0 && y >= 0 ? Math.sqrt(x + y) : Number.NaN);

/** The same for a square matrix by rows, flat or nested, whose first two axes are level. */
export function sigmaOfCovariance(matrix: readonly unknown[], sentinels: number[]): number {
  const entries = matrix.flat();
  const size = Math.sqrt(entries.length);
  if (!(Number.isInteger(size) && size >= 2)) return Number.NaN;
  const [x, y] = [0, size + 1].map((i) => readNumber(entries[i]) ?? Number.NaN);
  return sentinels.includes(x) || sentinels.includes(y) ? Number.NaN : sigmaOfVariances(x, y);
}
