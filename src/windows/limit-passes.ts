import { halfway } from "../estimators/peaks.js";
import { Mark, type Run } from "../model/run.js";
import { EXCURSION_GAP_SECONDS, TIME_SLACK } from "../model/span.js";
import type { Archive } from "../state/archive.js";
import type { Slice } from "./tail-window.js";

/** A stream may report so many passes at once, and then one more for each of these spans of driving. */
const [BURST, SECONDS_A_REPORT] = [10, 60];

/** Tells a stream's excursions over a limit apart, and bounds how many are reported. */
export class LimitPasses {
  /** Excursions over a limit, ever. */
  count = 0;
  /** The limit that the open excursion passed, or Infinity. */
  private passed = Infinity;
  private secondsUnder = 0;
  private allowance = BURST;
  private unreported = 0;

  get isOpen(): boolean {
    return this.passed < Infinity;
  }

  /**
   * Says whether a slice's last sample begins an excursion over `limit`. One ends when the error has stayed under for a
   * while, and has fallen well back; until then, slices must be of one sample.
   */
  add(run: Run, { errors, from, to }: Slice, limit: number, median: number): boolean {
    for (let i = from; i < to && this.allowance < BURST; i++) this.allowance += run.seconds[i] / SECONDS_A_REPORT;
    const value = errors[to - 1];
    if (run.marks[from] & Mark.afterGap) this.passed = Infinity;
    if (this.isOpen) {
      this.secondsUnder = value > this.passed ? 0 : this.secondsUnder + run.seconds[from];
      if (this.secondsUnder >= EXCURSION_GAP_SECONDS - TIME_SLACK && value <= halfway(this.passed, median))
        this.passed = Infinity;
      return false;
    }
    if (!(value > limit)) return false;
    [this.passed, this.secondsUnder] = [limit, 0];
    this.count++;
    return true;
  }

  /** For an excursion that has just begun: how many went unreported before it, or null if it must too. */
  report(): number | null {
    const { unreported } = this;
    const isAllowed = this.allowance >= 1;
    this.allowance -= Number(isAllowed);
    this.unreported = isAllowed ? 0 : unreported + 1;
    return isAllowed ? unreported : null;
  }

  persist(archive: Archive): void {
    this.count = archive.number(this.count);
    this.passed = archive.number(this.passed);
    this.secondsUnder = archive.number(this.secondsUnder);
    this.allowance = archive.number(this.allowance);
    this.unreported = archive.number(this.unreported);
  }
}
