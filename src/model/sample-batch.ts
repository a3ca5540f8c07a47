export const AXES = ["horizontal", "lateral", "longitudinal"] as const;
export type Axis = (typeof AXES)[number];

/** Where a sample's time came from. */
export const TimeSource = {
  /** The sample carried it, in a known unit. */
  own: 0,
  /** It is the Kafka record's timestamp, which several samples may share. */
  record: 1,
  /** The sample carried a number that is no epoch time, and seconds are a guess. */
  guessed: 2,
  /** The sample carried a number, which was taken for an epoch time by its size alone. */
  epoch: 3,
} as const;

/** One checked sample: seconds and metres. NaN is an unknown time, an invalid error or an axis not reported. */
export interface Sample {
  vehicle: string;
  context: string | null;
  time: number;
  timeSource: number;
  horizontal: number;
  lateral: number;
  longitudinal: number;
  /** Where the vehicle was, in degrees or else in metres, if that is known. */
  lat?: number;
  lon?: number;
  x?: number;
  y?: number;
}

export type Position = { lat: number; lon: number } | { x: number; y: number };

/** The layout of one sample's numbers. The axes come first, in the order of `AXES`. */
export const TIME = 3;
export const TIME_SOURCE = 4;
/** Two numbers: latitude and longitude, or x, raised by `PLANAR` to tell it from a latitude, and y. */
export const PLACE = 5;
export const ROW_WIDTH = 7;

const PLANAR = 2 ** 30;

/** The position whose two numbers start at `rows[at]`. */
export function positionAt(rows: Float64Array, at: number): Position | null {
  if (!Number.isFinite(rows[at] + rows[at + 1])) return null;
  if (Math.abs(rows[at]) <= 90) return { lat: rows[at], lon: rows[at + 1] };
  return { x: Math.round(1e6 * (rows[at] - PLANAR)) / 1e6, y: rows[at + 1] };
}

/** An ordered sample has one number more: the index of its context, or -1. */
export const CONTEXT = ROW_WIDTH;
export const ORDERED_WIDTH = ROW_WIDTH + 1;

/** Some of one vehicle's samples in time order: the rows from `rows[from]` to before `rows[to]`. */
export interface OrderedSamples {
  vehicle: string;
  contexts: readonly string[];
  rows: Float64Array;
  from: number;
  to: number;
  /** They were let go for a refit, and not by the arrival of others. */
  flushed: boolean;
  /** The vehicle's clock has started again, so they begin another recording. */
  restarts?: boolean;
}

/** Samples of any vehicles in arrival order, as one typed array, so that the pipeline emits once for thousands. */
export class SampleBatch {
  length = 0;
  readonly vehicles: string[] = [];
  readonly contexts: (string | null)[] = [];
  rows: Float64Array = new Float64Array(64 * ROW_WIDTH);

  /** Empties it, and keeps its room. */
  clear(): void {
    this.length = this.vehicles.length = this.contexts.length = 0;
  }

  /** Adds the sample whose numbers start at `rows[from]`. */
  pushRow(vehicle: string, context: string | null, rows: Float64Array, from: number): void {
    const at = this.append(vehicle, context);
    for (let i = 0; i < ROW_WIDTH; i++) this.rows[at + i] = rows[from + i];
  }

  push(sample: Sample): void {
    const at = this.append(sample.vehicle, sample.context);
    this.rows[at] = sample.horizontal;
    this.rows[at + 1] = sample.lateral;
    this.rows[at + 2] = sample.longitudinal;
    this.rows[at + TIME] = sample.time;
    this.rows[at + TIME_SOURCE] = sample.timeSource;
    const isOnEarth = Math.abs(sample.lat ?? Number.NaN) <= 90;
    this.rows[at + PLACE] = isOnEarth ? (sample.lat as number) : (sample.x ?? Number.NaN) + PLANAR;
    this.rows[at + PLACE + 1] = (isOnEarth ? sample.lon : sample.y) ?? Number.NaN;
  }

  /** The samples' indices with each vehicle's together, in arrival order, by a counting sort. */
  orderByVehicle(): Int32Array {
    const { length, vehicles } = this;
    const groups = new Map<string, number>();
    const groupOf = new Int32Array(length);
    for (let i = 0, group = 0; i < length; i++) {
      if (i === 0 || vehicles[i] !== vehicles[i - 1]) group = groups.get(vehicles[i]) ?? groups.size;
      if (group === groups.size) groups.set(vehicles[i], group);
      groupOf[i] = group;
    }
    const starts = new Int32Array(groups.size + 1);
    for (let i = 0; i < length; i++) starts[groupOf[i] + 1]++;
    for (let group = 1; group < starts.length; group++) starts[group] += starts[group - 1];
    const order = new Int32Array(length);
    for (let i = 0; i < length; i++) order[starts[groupOf[i]]++] = i;
    return order;
  }

  private append(vehicle: string, context: string | null): number {
    const at = this.length++ * ROW_WIDTH;
    if (at === this.rows.length) {
      const rows = new Float64Array(2 * at);
      rows.set(this.rows);
      this.rows = rows;
    }
    this.vehicles.push(vehicle);
    this.contexts.push(context);
    return at;
  }
}
