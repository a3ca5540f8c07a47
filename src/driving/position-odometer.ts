// `--positions drop`: positions become odometer readings before anything is stored.
import { Frame, SampleBatch, SampleColumns } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { NOMINAL_INTERVAL } from "../model/span.js";
import { HOLD_SECONDS } from "../ordering/duplicates.js";
import { COARSEST_TICK } from "./distance-check.js";
import type { Driving } from "./driving.js";
import { GAP_METRES, Motion, ROAD_SPEED } from "./motion.js";
import { FASTEST, hasPosition, JITTER, odometerAt } from "./travel.js";
import { TripMeter } from "./trip-meter.js";

/** In metres. Readings start beyond any vehicle's own, so that stored state shows which kind it holds. */
const FIRST_READING = 1e10;
/** Readings are whole millimetres, which are cheap to store. A rise of one shows movement and earns next to nothing. */
const MILLIMETRES = 1000;
/** So many odometers of sources that the pipe has let go of may gather before they are swept. */
const MOST_STALE = 1024;

/** Turns positions that come in time order into readings in which the pipe finds the same distance, standstills and moves. */
class Odometer {
  time = Number.NaN;
  /** In millimetres. The pipe judges a standstill by the size of the last rise, so a large one is followed by the least. */
  lastRise = 0;
  private readonly trip = new TripMeter();
  private readonly motion = new Motion();
  private lastStep = Number.NaN;
  /** Metres that have been driven and are not yet in the reading. They come in lumps, which would look like leaps. */
  private owed = 0;

  constructor(public millimetres: number) {}

  /** `step` is the seconds since the last position. */
  advance(positions: SampleColumns, i: number, step: number): void {
    const { trip, motion } = this;
    const isFirst = motion.position.frame === Frame.none;
    motion.step(positions, i, step);
    this.owed += trip.step(positions, i, step, step) || 0;
    if (isFirst) return;
    const shift = motion.position.moved || 0;
    let metres = Math.min(this.owed, Math.max(ROAD_SPEED * step, 2 * shift));
    this.owed -= metres;
    // Too far to be credited as distance, so it tells only of the leap.
    if (motion.hasJumped) metres = COARSEST_TICK + FASTEST * step + shift;
    else if (shift > GAP_METRES && !(step <= 2 * this.lastStep)) metres = Math.max(metres, JITTER + 1);
    const least = motion.hasNewPlace || this.lastRise > 1 ? 1 : 0;
    this.lastRise = Math.max(least, Math.round(MILLIMETRES * metres));
    this.millimetres += this.lastRise;
    this.lastStep = step;
  }
}

/** One source's odometers. Old samples have their own, since they may be a resend, whose distance must not count twice. */
class SourceOdometers {
  /** The vehicle reports an odometer, which is left as it is. */
  hasOwn: boolean;
  private readonly current: Odometer;
  private backfill: Odometer | null = null;
  private last: Odometer;

  /** It goes on from the pipe's last reading, so that a restart does not end a standstill. */
  constructor(stored = Number.NaN) {
    this.hasOwn = stored < FIRST_READING;
    this.current = this.last = new Odometer(Math.round(MILLIMETRES * (stored || FIRST_READING)));
  }

  /** NaN for a sample that is a little out of order, whose neighbours' readings cover it. */
  read(positions: SampleColumns, i: number, usualStep: number): number {
    const time = positions.time[i];
    const odometer = this.odometerFor(time);
    if (time < odometer.time) return Number.NaN;
    const step = Number.isNaN(time - odometer.time) ? usualStep : time - odometer.time;
    const isSwitch = odometer.millimetres !== this.last.millimetres;
    odometer.advance(positions, i, step);
    if (isSwitch) odometer.lastRise = Infinity;
    odometer.time = time;
    this.last = odometer;
    return odometer.millimetres / MILLIMETRES;
  }

  private odometerFor(time: number): Odometer {
    if (!(time < this.current.time - HOLD_SECONDS)) return this.current;
    if (this.backfill === null || time < this.backfill.time - HOLD_SECONDS)
      this.backfill = new Odometer(this.last.millimetres);
    return this.backfill;
  }
}

interface Stores {
  settings: ModelSettings;
  order: ReadonlyMap<string, unknown>;
  driving: ReadonlyMap<string, Driving>;
}

/**
 * Makes the function that each batch must pass through before the pipe. Under `--positions drop` it gives a copy with
 * odometer readings in place of positions. It reads the stores and changes none, and what it knows of places is never stored.
 */
export function positionDropper({ settings, order, driving }: Stores): (batch: SampleBatch) => SampleBatch {
  const sources = new Map<string, SourceOdometers>();
  return (batch) => {
    if (settings.positions === "keep" || !batch.hasPositions) return batch;
    if (sources.size > order.size + MOST_STALE) for (const id of sources.keys()) if (!order.has(id)) sources.delete(id);
    const { time, frame, latOrX, lonOrY } = batch;
    const positions = Object.assign(new SampleColumns(), { hasPositions: true, time, frame, latOrX, lonOrY });
    const copy = withoutPositions(batch);
    const usualStep = settings.rate ? 1 / settings.rate : NOMINAL_INTERVAL;
    for (let i = 0; i < batch.length; i++) {
      const id = batch.sources.at(i);
      let source = sources.get(id);
      if (source === undefined) {
        source = new SourceOdometers(driving.get(id)?.travel?.motion.odometer);
        sources.set(id, source);
      }
      source.hasOwn ||= !Number.isNaN(odometerAt(batch, i));
      if (!source.hasOwn && hasPosition(batch, i)) copy.odometer[i] = source.read(positions, i, usualStep);
    }
    return copy;
  };
}

function withoutPositions(batch: SampleBatch): SampleBatch {
  const zeros = (): Float64Array => new Float64Array(batch.time.length);
  return Object.assign(new SampleBatch(), batch, {
    hasPositions: false,
    frame: zeros(),
    latOrX: zeros(),
    lonOrY: zeros(),
    hasTravel: true,
    speed: batch.hasTravel ? batch.speed : zeros().fill(Number.NaN),
    odometer: batch.hasTravel ? batch.odometer.slice() : zeros().fill(Number.NaN),
  });
}
