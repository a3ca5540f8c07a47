import { mean, standardDeviation } from "../estimators/numerics/descriptive.js";
import { studentQuantile } from "../estimators/numerics/distributions.js";
import type { Change } from "../model/refit.js";
import { TIME_SLACK } from "../model/span.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

const SPAN_SECONDS = 10;
const FEWEST_SAMPLES_A_SPAN = 5;
const SPANS_A_MINUTE = 6;
const RECENT_MINUTES = 3;
const FEWEST_EARLIER_MINUTES = 8;
const MOST_MINUTES = 240;
/** The chance, each minute, of a false alarm on a steady vehicle. */
const FALSE_ALARM = 2e-5;
/** A smaller rise is left to the fit, however steady the vehicle was. */
const SMALLEST_RATIO = 1.5;

/**
 * Notices when a vehicle gets worse, which a fit to a long window would take hours to do. Each minute of driving is
 * scored by the mean logarithm of its 10-second maxima, and the last three minutes are compared with how three
 * minutes used to vary.
 */
export class ChangeDetector {
  change: Change | null = null;
  private readonly scores = new Column();
  /** The position at which each of the last few minutes began, the open one last. */
  private readonly starts = new Column();
  private spanMaximum = 0;
  private spanSeconds = 0;
  private spanSamples = 0;
  private logSum = 0;
  private spans = 0;

  /** Takes the sample at `position`, and says whether it reveals a change. */
  add(value: number, seconds: number, position: number): boolean {
    if (value > this.spanMaximum) this.spanMaximum = value;
    this.spanSeconds += seconds;
    if (++this.spanSamples < FEWEST_SAMPLES_A_SPAN || this.spanSeconds < SPAN_SECONDS - TIME_SLACK) return false;
    if (this.spanMaximum > 0) {
      if (this.spans++ === 0) this.starts.push(position + 1 - this.spanSamples);
      this.logSum += Math.log(this.spanMaximum);
    }
    this.spanMaximum = this.spanSeconds = this.spanSamples = 0;
    return this.spans === SPANS_A_MINUTE && this.closeMinute();
  }

  persist(archive: Archive): void {
    archive.column(this.scores);
    archive.column(this.starts);
    this.spanMaximum = archive.number(this.spanMaximum);
    this.spanSeconds = archive.number(this.spanSeconds);
    this.spanSamples = archive.number(this.spanSamples);
    this.logSum = archive.number(this.logSum);
    this.spans = archive.number(this.spans);
    const position = archive.number(this.change?.position ?? -1);
    const ratio = archive.number(this.change?.ratio ?? 1);
    this.change = position < 0 ? null : { position, ratio };
  }

  private closeMinute(): boolean {
    const { scores, starts } = this;
    scores.push(this.logSum / SPANS_A_MINUTE);
    this.logSum = this.spans = 0;
    if (scores.length > MOST_MINUTES) scores.dropFront(1);
    if (starts.length > RECENT_MINUTES) starts.dropFront(1);
    const earlier = scores.view().subarray(0, -RECENT_MINUTES);
    if (earlier.length < FEWEST_EARLIER_MINUTES) return false;
    const rise = mean(scores.view().subarray(earlier.length)) - mean(earlier);
    if (rise < Math.log(SMALLEST_RATIO) || rise < alarmingRise(earlier)) return false;
    this.change = { position: starts.data[0], ratio: Math.exp(rise) };
    scores.dropFront(earlier.length);
    return true;
  }
}

/** A prediction limit for the mean of the next few minutes, from the spread of such means so far. */
function alarmingRise(earlier: Float64Array): number {
  const means = earlier.subarray(RECENT_MINUTES - 1).map((_, i) => mean(earlier.subarray(i, i + RECENT_MINUTES)));
  const spread = Math.max(standardDeviation(means), standardDeviation(earlier) / Math.sqrt(RECENT_MINUTES));
  return studentQuantile(1 - FALSE_ALARM, earlier.length - 1) * spread * Math.sqrt(1 + RECENT_MINUTES / earlier.length);
}
