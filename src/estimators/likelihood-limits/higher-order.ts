// Small-sample corrections to the profile likelihood, from Belzile and Davison (2022), sections 3.2 and 3.3.
// r is the signed likelihood root, and r* is r corrected by the tangent exponential model (TEM).
import { determinant, Matrix } from "ml-matrix";
import { growthSlope, gumbelVariate } from "../gev/distribution.js";
import { logLikelihood, massAbove } from "../gev/likelihood.js";
import { quickExp } from "../numerics/elementary.js";
import { zeros } from "../numerics/newton.js";
import type { ConstrainedFit } from "./constraint.js";
import { type FittedModel, LOCATION, LOG_RATE } from "./model.js";

/** The tangent exponential model's canonical parameter, and its derivatives: a row for each of its components. */
interface Canonical {
  value: number[];
  jacobian: number[][];
}

const dot = (a: number[], b: number[]): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];

const absoluteDeterminant = (rows: number[][]): number => Math.abs(determinant(new Matrix(rows)));

function nuisanceInformation({ hessian, tangents }: ConstrainedFit): number {
  return absoluteDeterminant(tangents.map((_, a) => hessian.slice(a * tangents.length, (a + 1) * tangents.length)));
}

/** How each value would move with the location, the scale and the shape, at its fitted probability within its range. */
function directionsOf({ extremes: { values, ranges = [] }, fit: { shape } }: FittedModel): Float64Array[] {
  const standard = { location: 0, scale: 1, shape };
  const directions = [
    values.map(() => 1),
    values.slice(),
    values.map((z) => growthSlope(gumbelVariate(z, standard), shape)),
  ];
  for (const { from, to, ofMaxima, members } of ranges) {
    const [low, high] = [from, to].map((level) => massAbove(level, ofMaxima, standard));
    for (const i of members) {
      const own = massAbove(values[i], ofMaxima, standard);
      const share = (own.value - high.value) / (low.value - high.value);
      // The mass's slope in the location is the density.
      for (let row = 0; row < 3; row++)
        directions[row][i] -= (share * low.gradient[row] + (1 - share) * high.gradient[row]) / own.gradient[LOCATION];
    }
  }
  return directions;
}

export class HigherOrder {
  private readonly directions: Float64Array[];
  private readonly atEstimate: Canonical;
  private readonly informationRatio: number;

  constructor(private readonly model: FittedModel) {
    this.directions = directionsOf(model);
    this.atEstimate = this.canonical(model.estimate);
    const ofFree = (entry: (i: number, j: number) => number): number =>
      absoluteDeterminant(model.free.map((i) => model.free.map((j) => entry(i, j))));
    this.informationRatio =
      Math.sqrt(ofFree((i, j) => model.hessian[4 * i + j])) / ofFree((i, j) => this.atEstimate.jacobian[i][j]);
  }

  /** |Q|, with which r* = r + log(Q / r) / r. */
  departure(fit: ConstrainedFit): number {
    const { value, jacobian } = this.canonical(fit.point);
    const rows = this.model.free.map((i) => [
      this.atEstimate.value[i] - value[i],
      ...fit.tangents.map((tangent) => dot(jacobian[i], tangent)),
    ]);
    return (absoluteDeterminant(rows) * this.informationRatio) / Math.sqrt(nuisanceInformation(fit));
  }

  /** What Severini's modifications add to the profile log-likelihood (equations 3.5 and 3.6). */
  severini(fit: ConstrainedFit, atEstimate: ConstrainedFit, kind: "tem" | "cov"): number {
    const mixed = kind === "tem" ? this.canonical(fit.point).jacobian : this.scoreCovariance(fit.point);
    const rows = fit.tangents.map((tangent) => {
      const projected = mixed.map((row) => dot(row, tangent));
      return atEstimate.tangents.map((fitted) => dot(fitted, projected));
    });
    // The determinant is positive at the estimate. Where it passes 0 the modification has a pole, and stays infinite.
    return Math.log(nuisanceInformation(fit)) / 2 - Math.log(Math.max(0, determinant(new Matrix(rows))));
  }

  private canonical([location, scale, shape, logRate]: number[]): Canonical {
    const { values, exposure, counts, ranges = [] } = this.model.extremes;
    const gev = { location, scale, shape };
    const perScale = 1 / scale;
    // A row a direction: the slope in the value, then that slope's derivatives in location, scale and shape.
    const sums = zeros(12);
    for (let i = 0; i < values.length; i++) {
      const z = (values[i] - location) * perScale;
      const variate = gumbelVariate(values[i], gev);
      const variateByZ = 1 / (1 + shape * z);
      const variateByShape = Math.abs(shape) < 1e-6 ? (-z * z) / 2 : (z * variateByZ - variate) / shape;
      const expected = (exposure?.[i] ?? 1) * quickExp(-variate);
      const times = counts?.[i] ?? 1;
      const byVariate = expected - times * (1 + shape);
      const byZ = byVariate * variateByZ;
      const byZZ = -(expected + byVariate * shape) * variateByZ * variateByZ;
      const byZS = -(expected * variateByShape + times + byVariate * z * variateByZ) * variateByZ;
      for (let row = 0; row < 3; row++) {
        const direction = this.directions[row][i] * perScale;
        sums[4 * row] += direction * byZ;
        sums[4 * row + 1] -= direction * byZZ * perScale;
        sums[4 * row + 2] -= direction * (byZ + z * byZZ) * perScale;
        sums[4 * row + 3] += direction * byZS;
      }
    }
    // A censored value cannot move, and adds nothing. A Poisson count adds its log mean, in the direction of its mean.
    for (const { from, exposure: blocks } of ranges) {
      if (blocks === 0) continue;
      const fitted = massAbove(from, false, { location: 0, scale: 1, shape: this.model.fit.shape });
      const mass = massAbove(from, false, gev);
      const terms = [Math.log(mass.value), ...mass.gradient.map((slope) => slope / mass.value)];
      for (let k = 0; k < 12; k++) sums[k] += blocks * fitted.gradient[Math.floor(k / 4)] * terms[k % 4];
    }
    const rate = this.rateInformation(logRate);
    const jacobian = [0, 4, 8].map((at) => [sums[at + 1], sums[at + 2], sums[at + 3], 0]);
    return { value: [sums[0], sums[4], sums[8], rate], jacobian: [...jacobian, [0, 0, 0, rate]] };
  }

  /** Sums, over independent blocks or excesses, the score at the estimate (rows) times the score at `point`. */
  private scoreCovariance(point: number[]): number[][] {
    const { extremes, estimate, fixed } = this.model;
    const sums = Array.from({ length: 4 }, () => zeros(4));
    const [fitted, other, unused] = [zeros(3), zeros(3), zeros(9)];
    for (let from = 0, to = 1; to <= extremes.values.length; to++) {
      if (extremes.exposure?.[to - 1] === 0 && !fixed.includes(LOCATION)) continue;
      const unit = { values: extremes.values.subarray(from, to), exposure: extremes.exposure?.subarray(from, to) };
      logLikelihood(unit, estimate[0], estimate[1], estimate[2], fitted, unused);
      logLikelihood(unit, point[0], point[1], point[2], other, unused);
      for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) sums[i][j] += fitted[i] * other[j];
      from = to;
    }
    sums[LOG_RATE][LOG_RATE] = this.rateInformation(point[LOG_RATE]);
    return sums;
  }

  /** The rate's likelihood is an exponential family of its own, in which all these quantities are this one. */
  private rateInformation(logRate: number): number {
    return this.model.rateWeight < Infinity ? this.model.rateWeight * Math.exp(logRate) : 0;
  }
}
