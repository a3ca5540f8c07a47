import { solveCurvature, zeros } from "../numerics/newton.js";
import { type ConstrainedFit, type Constraint, fitUnder, measureDerivatives } from "./constraint.js";
import { type FittedModel, LOCATION, LOG_RATE, SCALE, SHAPE } from "./model.js";

/** A quantity of interest, as a family of constraints indexed by a coordinate on which its profile is near quadratic. */
export interface Interest {
  estimate: number;
  constraint(coordinate: number): Constraint;
}

const MOST_HALVINGS = 5;

/** The profile likelihood of one quantity. Each constrained fit starts from those before it. */
export class Profile {
  readonly standardError: number;
  private readonly solved: number;
  private readonly path: { coordinate: number; point: number[] }[];

  constructor(
    readonly model: FittedModel,
    readonly interest: Interest,
  ) {
    const { free, estimate } = model;
    const slopes = zeros(4);
    measureDerivatives(
      interest.constraint(interest.estimate).reach,
      estimate,
      free.includes(LOG_RATE),
      slopes,
      zeros(16),
    );
    // Solving a far level for the location would swing the location wildly with each step in the shape.
    this.solved = slopes[SCALE] > 1 || !free.includes(LOCATION) ? SCALE : LOCATION;

    const direction = zeros(free.length);
    const freeSlopes = free.map((i) => slopes[i]);
    const regular = solveCurvature(
      free.flatMap((i) => free.map((j) => model.hessian[4 * i + j])),
      freeSlopes,
      direction,
    );
    const spread = regular
      ? Math.sqrt(freeSlopes.reduce((total, slope, a) => total + slope * direction[a], 0))
      : Number.NaN;
    const misfit = (coordinate: number): number => {
      const { level, reach } = interest.constraint(coordinate);
      return level - reach(estimate[SHAPE], 0);
    };
    const pace = (misfit(interest.estimate + 1e-5) - misfit(interest.estimate - 1e-5)) / 2e-5;
    this.standardError = spread / Math.abs(pace);

    // A second point just off the estimate, from the quadratic approximation, gives the first search its direction.
    const nudge = 1e-3;
    const nudged = [...estimate];
    for (const [a, i] of free.entries()) nudged[i] += (Math.sign(pace) * nudge * direction[a]) / spread;
    this.path = [
      { coordinate: interest.estimate, point: estimate },
      { coordinate: interest.estimate + nudge * this.standardError, point: nudged },
    ];
  }

  /** The best fit with the quantity held at a coordinate, or null if none can be reached. */
  fitAt(coordinate: number, halvings = 0): ConstrainedFit | null {
    const distance = (known: { coordinate: number }): number => Math.abs(known.coordinate - coordinate);
    const [nearest, next] = this.path.sort((a, b) => distance(a) - distance(b));
    const share = (coordinate - nearest.coordinate) / (next.coordinate - nearest.coordinate) || 0;
    const predicted = nearest.point.map((value, i) => value + share * (next.point[i] - value));
    const constraint = this.interest.constraint(coordinate);
    const fit =
      fitUnder(this.model, constraint, this.solved, predicted) ??
      fitUnder(this.model, constraint, this.solved, nearest.point);
    if (fit !== null) {
      if (distance(nearest) > 1e-6 * this.standardError) this.path.push({ coordinate, point: fit.point });
      return fit;
    }
    if (halvings >= MOST_HALVINGS || this.fitAt((coordinate + nearest.coordinate) / 2, halvings + 2) === null)
      return null;
    return this.fitAt(coordinate, halvings + 1);
  }

  /** The signed likelihood root, which rises with the coordinate. */
  rootOf(fit: ConstrainedFit, coordinate: number): number {
    return Math.sign(coordinate - this.interest.estimate) * Math.sqrt(Math.max(0, 2 * (this.model.peak - fit.value)));
  }
}
