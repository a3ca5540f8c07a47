import { QUICK_SECONDS } from "../model/run.js";
// How the sources of a vehicle's movement are read.
import { Frame, METRES_A_DEGREE, type SampleColumns } from "../model/sample-batch.js";
import type { Archive } from "../state/archive.js";

/** In metres a second. Under this a sensor reads its own noise. */
export const SLOWEST = 0.25;
/** No vehicle reaches this. */
export const FASTEST = 350;
/** What Apple's and other location services give for no speed. */
const NO_SPEED = -1;
/** A source that has been silent for so many seconds says nothing any more. */
export const SPEED_HOLDS = 2;
export const READING_HOLDS = 30;
/** In metres. An odometer may jitter backwards without having been reset. */
export const JITTER = 5;

/** The size of a sample's speed, or NaN. */
export function speedAt(samples: SampleColumns, i: number): number {
  const speed = samples.hasTravel ? samples.speed[i] : Number.NaN;
  return Math.abs(speed) <= FASTEST && speed !== NO_SPEED ? Math.abs(speed) : Number.NaN;
}

export const odometerAt = (samples: SampleColumns, i: number): number =>
  samples.hasTravel && Number.isFinite(samples.odometer[i]) ? samples.odometer[i] : Number.NaN;

export const hasPosition = (samples: SampleColumns, i: number): boolean =>
  samples.hasPositions && samples.frame[i] !== Frame.none;

/** Whether a move turns by under 60 degrees from the one before, as driving does and noise seldom. */
export const goesOn = (x: number, y: number, lastX: number, lastY: number): boolean =>
  x * lastX + y * lastY > 0.5 * Math.sqrt((x * x + y * y) * (lastX * lastX + lastY * lastY));

/** A vehicle's latest position, and its move from the one before, in metres. */
export class LastPosition {
  frame: number = Frame.none;
  latOrX = 0;
  lonOrY = 0;
  /** NaN where the two cannot be compared. */
  moveX = Number.NaN;
  moveY = Number.NaN;

  moveTo(samples: SampleColumns, i: number): void {
    const frame = samples.frame[i];
    const latOrX = samples.latOrX[i];
    this.moveX = frame === this.frame ? latOrX - this.latOrX : Number.NaN;
    this.moveY = samples.lonOrY[i] - this.lonOrY;
    if (frame === Frame.degrees) {
      this.moveX *= METRES_A_DEGREE;
      this.moveY -= 360 * Math.round(this.moveY / 360);
      this.moveY *= METRES_A_DEGREE * Math.cos((latOrX * Math.PI) / 180);
    }
    this.frame = frame;
    this.latOrX = latOrX;
    this.lonOrY = samples.lonOrY[i];
  }

  get moved(): number {
    return Math.sqrt(this.moveX * this.moveX + this.moveY * this.moveY);
  }

  drop(): void {
    this.latOrX = this.lonOrY = this.frame = Frame.none;
  }

  persist(archive: Archive): void {
    for (const key of ["frame", "latOrX", "lonOrY"] as const) this[key] = archive.number(this[key]);
  }
}

/** Whether a vehicle was moving during its slow samples. The metres include those of the quick ones that showed its pace. */
export const hasMoved = (meters: number, seconds: number): boolean =>
  meters > SLOWEST * seconds + FASTEST * QUICK_SECONDS;
