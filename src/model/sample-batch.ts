import { type Axis, POSITION_AXES } from "./axes.js";
import { Labels } from "./labels.js";
import type { Pose } from "./pose.js";
import type { OtherFields, Sample } from "./sample.js";
import { hasRelease } from "./source.js";

export type Position = { lat: number; lon: number } | { x: number; y: number };

/** What a position's two coordinates are. */
export const Frame = { none: 0, degrees: 1, metres: 2 } as const;

/** Along a great circle of a round Earth, which is right to half a percent. */
export const METRES_A_DEGREE = 111_195;

/** Errors within this distance of a point are at one place. */
export const PLACE_METRES = 75;

export function metresBetween(a: Position, b: Position): number {
  if ("x" in a && "x" in b) return Math.hypot(a.x - b.x, a.y - b.y);
  if ("x" in a || "x" in b) return Infinity;
  const east = (((a.lon - b.lon + 540) % 360) - 180) * Math.cos((a.lat * Math.PI) / 180);
  return METRES_A_DEGREE * Math.hypot(a.lat - b.lat, east);
}

export function positionOf(frame: number, latOrX: number, lonOrY: number): Position | null {
  if (frame === Frame.none) return null;
  return frame === Frame.degrees ? { lat: latOrX, lon: lonOrY } : { x: Math.round(1e6 * latOrX) / 1e6, y: lonOrY };
}

/** The columns that every sample has. */
export const COMMON_COLUMNS = ["time", "timeSource", "frame", "latOrX", "lonOrY"] as const;
export const TRAVEL_COLUMNS = ["speed", "odometer"] as const;

const NONE: Float64Array = new Float64Array(0);

/** Samples as named columns, of which the first `length` entries count. */
export class SampleColumns {
  length = 0;
  time = NONE;
  timeSource = NONE;
  /** Until some sample has a position, these three are empty or all zeros. */
  hasPositions = false;
  frame = NONE;
  latOrX = NONE;
  lonOrY = NONE;
  /** These two are empty until some sample has either. */
  hasTravel = false;
  speed = NONE;
  odometer = NONE;
  /** Only where a recording numbers its rows: how many were read before each sample. */
  rows: Float64Array | null = null;
  /** A column for each axis in use. */
  readonly errors: Partial<Record<Axis, Float64Array>> & { horizontal: Float64Array } = { horizontal: NONE };

  /** An axis's column, which is made if it is not yet in use. */
  use(axis: Axis): Float64Array {
    this.errors[axis] ??= new Float64Array(this.time.length).fill(Number.NaN);
    return this.errors[axis];
  }

  setTravel(i: number, speed: number, odometer: number): void {
    if (!this.hasTravel) {
      if (Number.isNaN(speed) && Number.isNaN(odometer)) return;
      for (const name of TRAVEL_COLUMNS) this[name] = new Float64Array(this.time.length).fill(Number.NaN);
      this.hasTravel = true;
    }
    this.speed[i] = speed;
    this.odometer[i] = odometer;
  }

  /** Whether a sample has a horizontal error, or a value on an axis that does without one. */
  isValid(i: number): boolean {
    if (!Number.isNaN(this.errors.horizontal[i])) return true;
    for (const axis in this.errors)
      if (!POSITION_AXES.includes(axis) && !Number.isNaN(this.errors[axis]?.[i])) return true;
    return false;
  }

  positionAt(i: number): Position | null {
    return this.hasPositions ? positionOf(this.frame[i], this.latOrX[i], this.lonOrY[i]) : null;
  }

  /** Makes room for so many samples. It may replace the columns. */
  reserve(samples: number): void {
    if (samples <= this.time.length) return;
    const capacity = Math.max(16, samples, 2 * this.time.length);
    const grown = (column: Float64Array): Float64Array => {
      const larger = new Float64Array(capacity);
      larger.set(column);
      return larger;
    };
    for (const name of COMMON_COLUMNS) this[name] = grown(this[name]);
    if (this.hasTravel) for (const name of TRAVEL_COLUMNS) this[name] = grown(this[name]);

    for (const axis in this.errors) this.errors[axis] = grown(this.use(axis));
  }
}

/** Some of one source's samples in one context, in time order. */
export class OrderedSamples extends SampleColumns {
  readonly kind = "samples";
  vehicle = "";
  context: string | null = null;
  /** The vehicle's clock has started again, so they begin another recording. */
  restarts = false;
  /** Since its last samples, the vehicle has given other values for this time. */
  conflict: { from: number; to: number } | null = null;
}

/** Samples of any vehicles in arrival order, so that the pipe emits once for thousands. */
export class SampleBatch extends SampleColumns {
  readonly kind = "batch";
  /** Of a batch from a journal: when it first came, in epoch milliseconds. */
  replayedFrom: number | null = null;
  /** How many of its records had a true position of zeros that stood for none. */
  lostTruths = 0;
  /** By `sourceId`. */
  readonly sources = new Labels<string>();
  /** The columns of errors by their place among the samples' axes, which is quicker than by name. */
  private byRow: (Float64Array | undefined)[] = [];
  readonly contexts = new Labels<string | null>();
  /** Empty unless the decoder was asked to keep them. */
  readonly conditions: (OtherFields | undefined)[] = [];

  /** The records that had only one side of a pair. They are no samples until they have been joined. */
  readonly poses: Pose[] = [];

  /** How many records have given it a sample or a pose. */
  get records(): number {
    return this.length + this.poses.length;
  }

  /** Empties it, and keeps its room. */
  clear(): void {
    this.length = this.lostTruths = this.conditions.length = this.poses.length = 0;
    this.sources.clear();
    this.contexts.clear();
  }

  /** Drops the samples of the vehicles that fail the test, which is asked once a sample. */
  keep(test: (vehicle: string) => boolean): void {
    const names = this.hasTravel ? [...COMMON_COLUMNS, ...TRAVEL_COLUMNS] : COMMON_COLUMNS;
    const columns = [
      ...names.map((name) => this[name]),
      ...Object.values(this.errors),
      this.sources.ids,
      this.contexts.ids,
    ];
    if (this.conditions.length > 0) columns.push(this.conditions as never);
    let kept = 0;
    for (let i = 0; i < this.length; i++) {
      if (!test(this.sources.at(i))) continue;
      if (kept < i) for (const column of columns as unknown as unknown[][]) column[kept] = column[i];
      kept++;
    }
    this.length = kept;
  }

  /** Adds the samples of another batch from `from` to before `to`, without their conditions. */
  addRange(other: SampleBatch, from: number, to: number): void {
    const at = this.length;
    this.reserve(at + to - from);
    for (let i = from; i < to; i++) {
      this.append(other.sources.at(i), other.contexts.at(i));
      if (other.hasTravel) this.setTravel(at + i - from, other.speed[i], other.odometer[i]);
    }
    this.hasPositions ||= other.hasPositions;
    for (const name of COMMON_COLUMNS) this[name].set(other[name].subarray(from, to), at);
    for (const axis in other.errors) this.use(axis).set(other.use(axis).subarray(from, to), at);
  }

  /** Makes room for a sample, whose every column in use the caller must fill, and gives its index. */
  append(vehicle: string, context: string | null): number {
    if (this.length === this.time.length) this.reserve(this.length + 1);
    this.sources.set(this.length, vehicle);
    this.contexts.set(this.length, context);
    return this.length++;
  }

  push(sample: Sample): void {
    const i = this.append(sample.vehicle, sample.context);
    this.time[i] = sample.time;
    this.timeSource[i] = sample.timeSource;
    if (sample.conditions) this.conditions[i] = sample.conditions;
    if (sample.frame || this.hasPositions) this.place(i, sample);
    const { errors, axes, speed = Number.NaN, odometer = Number.NaN } = sample;
    this.setTravel(i, speed, odometer);
    if (this.byRow.length === 0) this.byRow = axes.map((axis) => this.errors[axis]);
    const { byRow } = this;
    for (let row = 0; row < byRow.length; row++) {
      if (byRow[row] === undefined) {
        if (Number.isNaN(errors[row])) continue;
        byRow[row] = this.use(axes[row]);
      }
      (byRow[row] as Float64Array)[i] = errors[row];
    }
  }

  private place(i: number, { frame = Frame.none, latOrX = 0, lonOrY = 0 }: Sample): void {
    const isKnown = frame !== Frame.none && Number.isFinite(latOrX + lonOrY);
    this.hasPositions ||= isKnown;
    this.frame[i] = isKnown ? frame : Frame.none;
    this.latOrX[i] = isKnown ? latOrX : 0;
    this.lonOrY[i] = isKnown ? lonOrY : 0;
  }

  override reserve(samples: number): void {
    super.reserve(samples);
    this.sources.reserve(this.time.length);
    this.contexts.reserve(this.time.length);
    this.byRow = [];
  }

  /** The samples' indices with each vehicle's together, in arrival order, by a counting sort. */
  orderByVehicle(vehicleOf: (source: string) => string): Int32Array {
    const { length } = this;
    const { ids, names } = this.sources;
    const vehicles = new Labels<string>();
    // Only a source with a release can share its vehicle with another.
    const groupOf = names.some(hasRelease)
      ? names.map((source) => vehicles.idOf(vehicleOf(source)))
      : [...names.keys()];
    const starts = new Int32Array(names.length + 1);
    for (let i = 0; i < length; i++) starts[groupOf[ids[i]] + 1]++;
    for (let group = 1; group < starts.length; group++) starts[group] += starts[group - 1];
    const order = new Int32Array(length);
    for (let i = 0; i < length; i++) order[starts[groupOf[ids[i]]]++] = i;
    return order;
  }
}
