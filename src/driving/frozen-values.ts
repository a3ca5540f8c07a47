import { type Archive, flag } from "../state/archive.js";
import { LoopFinder } from "./loop-finder.js";

/** Longer than any filter holds a value. */
const [STUCK_SECONDS, STUCK_SAMPLES] = [120, 100];
/**
 * A sensor that has been seen to move is doubted sooner: such a spell is no driving, though not yet a fault. A real
 * error can be nearly still for as long as a red light, but does not repeat exactly.
 */
const [REPEATED_SECONDS, STILL_SECONDS, IDLE_SAMPLES] = [20, 60, 20];
/** Values are still if they range over less than the first share of their size, or the second and a part of a usual step. */
const [STILL_SHARE, FLICKER_SHARE, FLICKER_STEPS] = [0.001, 0.15, 0.25];
/** With no usual step to go by, a last digit is known by its ten values, within this share of their size. */
const DIGIT_SHARE = 0.01;
const [FEWEST_STEPS, MOST_STEPS] = [100, 1000];

/** Follows for how long one axis has said nothing new: it holds a value, flickers about one, or repeats itself. */
export class FrozenValues {
  /** The samples of the present spell, after its first. */
  private count = 0;
  last = Number.NaN;
  /** What the latest values have done, if they have done it for too long. */
  fault: string | null = null;
  private seconds = 0;
  private low = Number.NaN;
  private high = Number.NaN;
  /** The spell's smallest step. */
  private digit = Infinity;
  /** The spell has had more than two values. */
  private isVaried = false;
  /** As of the latest value. Two values alone may also be a slow error that is coarsely rounded. */
  private isNarrow = false;
  /** The mean size of the steps that ended a spell, and their number. */
  private usualStep = 0;
  private steps = 0;
  /** The latest samples in a row that have been called idle. */
  private idle = 0;
  private readonly loop = new LoopFinder();

  /** `zeroIsOrdinary` where only one side of a signed error is watched. */
  constructor(
    private readonly zeroIsOrdinary: boolean,
    private readonly unitSign: string,
  ) {}

  /** Gives how many of the latest samples, this one among them, have now turned out to be no driving. */
  add(value: number, seconds: number): number {
    this.loop.add(value, seconds, value !== this.last);
    this.follow(value, seconds);
    if (!this.isIdle()) {
      this.fault = null;
      this.idle = 0;
      return 0;
    }
    this.resume();
    const news = this.idle > 0 ? 1 : Math.max(this.count + 1, this.loop.samples) + this.loop.unseen;
    this.idle += news;
    return news;
  }

  /** Works out the fault from the other fields. */
  resume(): void {
    if (this.isStill(STUCK_SECONDS, STUCK_SAMPLES))
      this.fault = `have ${this.low === this.high ? "all been exactly" : "barely moved from"} ${this.low}${this.unitSign}`;
    else this.fault = this.isLooping(STUCK_SECONDS, STUCK_SAMPLES) ? "have repeated themselves in a loop" : null;
  }

  persist(archive: Archive): void {
    this.last = archive.number(this.last);
    this.count = archive.number(this.count);
    this.seconds = archive.number(this.seconds);
    this.low = archive.number(this.low);
    this.high = archive.number(this.high);
    this.digit = archive.number(this.digit);
    this.isVaried = flag(archive, this.isVaried);
    this.usualStep = archive.number(this.usualStep);
    this.steps = archive.number(this.steps);
    this.idle = archive.number(this.idle);
    this.loop.persist(archive);
    this.resume();
  }

  private follow(value: number, seconds: number): void {
    // The value before a held one may be near it by chance, and must not make the spell a mere flicker.
    if (this.count === 1 && value === this.last && this.low < this.high) {
      this.low = this.high = value;
      this.count = this.seconds = 0;
    }
    const low = Math.min(value, this.low);
    const high = Math.max(value, this.high);
    const size = Math.abs(value);
    const band = Math.max(STILL_SHARE * size, Math.min(FLICKER_SHARE * size, FLICKER_STEPS * this.usualStep));
    if (this.low < this.high && value !== this.low && value !== this.high) this.isVaried = true;
    // Two values far apart, as of a sensor that reports only its large errors, are no flicker.
    const isFlicker = !this.isVaried && (this.steps < FEWEST_STEPS || high - low <= 2 * this.usualStep);
    this.isNarrow = high - low <= band;
    if (value !== this.last) this.digit = Math.min(this.digit, Math.abs(value - this.last));
    const isLastDigit = high - low <= Math.min(DIGIT_SHARE * size, 9.5 * this.digit);
    if (this.isNarrow || isLastDigit || (isFlicker && high >= low)) {
      this.count++;
      this.seconds += seconds;
      this.low = low;
      this.high = high;
    } else {
      if (this.steps < MOST_STEPS) this.steps++;
      // One wild value must not pass for the usual.
      const step = Math.min(Math.abs(value - this.last) || 0, this.steps < FEWEST_STEPS ? size : 10 * this.usualStep);
      this.usualStep += (step - this.usualStep) / this.steps;
      this.count = this.seconds = 0;
      this.low = this.high = value;
      this.isVaried = false;
      this.digit = Infinity;
    }
    this.last = value;
  }

  private isIdle(): boolean {
    if (this.count < IDLE_SAMPLES && this.loop.samples < IDLE_SAMPLES) return false;
    if (this.isStill(STUCK_SECONDS, STUCK_SAMPLES) || this.isLooping(STUCK_SECONDS, STUCK_SAMPLES)) return true;
    if (this.steps < FEWEST_STEPS) return false;
    // Two values may alternate in a loop, and are then judged as the flicker that they are.
    if (this.loop.samples > this.count + 1 && this.isLooping(REPEATED_SECONDS, IDLE_SAMPLES)) return true;
    return this.isNarrow && this.isStill(this.low === this.high ? REPEATED_SECONDS : STILL_SECONDS, IDLE_SAMPLES);
  }

  private isStill(seconds: number, samples: number): boolean {
    return this.count >= samples && this.seconds >= seconds && !(this.zeroIsOrdinary && this.low === 0);
  }

  private isLooping(seconds: number, samples: number): boolean {
    return this.loop.samples >= samples && this.loop.seconds >= seconds;
  }
}
