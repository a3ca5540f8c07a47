import { mean, sum } from "../estimators/numerics/descriptive.js";
import type { Change } from "../model/refit.js";
import { Mark, type Run } from "../model/run.js";
import { TIME_SLACK } from "../model/span.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";
import type { Slice } from "./tail-window.js";

const SPAN_SECONDS = 10;
const FEWEST_SAMPLES_A_SPAN = 5;
const SPANS_A_MINUTE = 6;
/** A context is compared with others once it has this many spans. Its mean follows about the last so many. */
const [FEWEST_SPANS, MOST_SPANS] = [18, 1500];
const FEWEST_EARLIER_MINUTES = 8;
const MOST_MINUTES = 240;
/** A rise is looked for over so many minutes. The short one is passed by all its minutes but one, which a tunnel is too brief for. */
const [SHORT, LONG] = [5, 20];
/** A rise over the usual level must be this many times: the second figure until so many minutes are known, fading to the first. */
const [LEAST_RATIO, YOUNG_RATIO, YOUNG_MINUTES] = [1.5, 2.5, 480];
/** In logarithms: by how much it must pass the vehicle's highest level, by how much more while young, and its peers' range. */
const [OVER_OWN, OVER_WHILE_YOUNG, OVER_PEERS] = [0.2, 0.25, 0.15];
/** The peers' range is their mean and so many standard deviations, and so many more while they are young. */
const [SPREADS, SPREADS_WHILE_YOUNG] = [1.25, 2];

/** Sums over vehicles of how far their short and long levels have ranged, which add up across partitions. */
export type VarietySums = Record<"vehicles" | "minutes" | "short" | "shortSquare" | "long" | "longSquare", number>;

function shortLevel(scores: Float64Array, end: number): number {
  let lowest = Infinity;
  let second = Infinity;
  for (let i = end - SHORT; i < end; i++) {
    second = Math.min(second, Math.max(lowest, scores[i]));
    lowest = Math.min(lowest, scores[i]);
  }
  return second;
}

const longLevel = (scores: Float64Array, end: number): number => sum(scores, end - LONG, end) / LONG;

const HORIZONS = [
  { name: "short", minutes: SHORT, level: shortLevel },
  { name: "long", minutes: LONG, level: longLevel },
] as const;

/** The lowest and the highest level of any stretch of the scores. */
function rangeOf(scores: Float64Array, { minutes }: (typeof HORIZONS)[number]): [number, number] {
  let lowest = Infinity;
  let highest = -Infinity;
  for (let end = scores.length; end >= minutes; end -= minutes === SHORT ? 1 : 2) {
    const each = minutes === SHORT ? shortLevel(scores, end) : longLevel(scores, end);
    if (each < lowest) lowest = each;
    if (each > highest) highest = each;
  }
  return [lowest, highest];
}

/**
 * Notices when a vehicle gets worse, which a fit to a long window would take hours to do. Each minute of driving is
 * scored by the mean logarithm of its 10-second maxima, less what its context usually adds. A rise counts when it
 * goes beyond all that the vehicle has shown, and further than its peers have ranged.
 */
export class ChangeDetector {
  change: Change | null = null;
  private readonly scores = new Column();
  /** The position at which each of the last few minutes began, the open one last. */
  private readonly starts = new Column();
  /** For each context in the order of the vehicle's list, after none: its spans, and their mean score. */
  private readonly contexts = new Column();
  /** Where in that list the context stands against which the others are measured, or -1. */
  private reference = -1;
  /** The usual score before the latest change, and the minutes since it began. */
  private usualBefore = 0;
  private minutesSince = Infinity;
  private spanContext = 0;
  private spanMaximum = 0;
  private spanSeconds = 0;
  private spanSamples = 0;
  private logSum = 0;
  private spans = 0;
  /** Pooling asks for it several times a minute. */
  private knownVariety: VarietySums | null = null;

  /** A slice must end once this much has been driven. */
  get secondsLeft(): number {
    return SPAN_SECONDS - this.spanSeconds;
  }

  /** Once a change has left the window, back-filled driving counts again. */
  expire(windowStart: number): void {
    if (this.change && this.change.position <= windowStart && this.change.position > 0) this.change = null;
  }

  /** Takes a slice that begins at `position`, and says whether it ends a minute. */
  add(run: Run, { errors, frozen, from, to, context, backfillIsIdle }: Slice, position: number): boolean {
    const length = to - from;
    let { spanMaximum, spanSeconds } = this;
    for (let i = from; i < to; i++) {
      const idle = run.idleAt(i, frozen, backfillIsIdle);
      if (idle > 0 && this.change) this.change = { ...this.change, idle: (this.change.idle ?? 0) + idle };
      if (idle > 0 || run.marks[i] & Mark.backfilled) continue;
      if (errors[i] > spanMaximum) spanMaximum = errors[i];
      spanSeconds += run.seconds[i];
    }
    if (spanMaximum > this.spanMaximum) this.spanContext = context;
    this.spanMaximum = spanMaximum;
    this.spanSeconds = spanSeconds;
    this.spanSamples += length;
    if (this.spanSamples < FEWEST_SAMPLES_A_SPAN || spanSeconds < SPAN_SECONDS - TIME_SLACK) return false;
    const score = this.spanMaximum > 0 ? this.scoreSpan() : null;
    if (score !== null) {
      if (this.spans++ === 0) this.starts.push(position + length - this.spanSamples);
      this.logSum += score;
    }
    this.spanMaximum = this.spanSeconds = this.spanSamples = 0;
    if (this.spans < SPANS_A_MINUTE) return false;
    this.scores.push(this.logSum / SPANS_A_MINUTE);
    this.logSum = this.spans = 0;
    this.knownVariety = null;
    this.minutesSince++;
    if (this.scores.length > MOST_MINUTES) this.scores.dropFront(1);
    if (this.starts.length > LONG) this.starts.dropFront(1);
    return true;
  }

  /** To be called as a minute ends. It says whether there is a new change. */
  detect(peers: VarietySums | undefined): boolean {
    const scores = this.scores.view();
    // A rise that has passed was a spell, and belongs in the window with the rest.
    if (
      this.change &&
      this.minutesSince > LONG &&
      longLevel(scores, scores.length) < this.usualBefore + Math.log(this.change.ratio) / 4
    ) {
      this.change = null;
      this.minutesSince = Infinity;
    }
    for (const horizon of HORIZONS) {
      const { name, minutes, level } = horizon;
      const earlier = scores.subarray(0, Math.max(0, scores.length - minutes));
      if (
        earlier.length < Math.max(FEWEST_EARLIER_MINUTES, 2 * minutes) ||
        this.starts.length < minutes ||
        this.minutesSince <= minutes + SHORT
      )
        continue;
      const recent = level(scores, scores.length);
      const usual = mean(earlier.subarray(Math.max(0, scores.length - this.minutesSince)));
      // With little driving seen, even a large rise may be only a kind of road that has not come up yet.
      const unseen = Math.min(1, YOUNG_MINUTES / Math.max(earlier.length, peers?.minutes ?? 0));
      if (recent - usual < Math.log(LEAST_RATIO) + unseen * Math.log(YOUNG_RATIO / LEAST_RATIO)) continue;
      const [lowest, highest] = rangeOf(earlier, horizon);
      if (recent < highest + OVER_OWN + unseen * OVER_WHILE_YOUNG) continue;
      if (recent - lowest < widestOf(peers, name, unseen) + OVER_PEERS) continue;
      this.markChange(minutes, usual, recent);
      return true;
    }
    return false;
  }

  variety(): VarietySums {
    if (this.knownVariety) return this.knownVariety;
    const [short, long] = HORIZONS.map((horizon) => {
      const [lowest, highest] = rangeOf(this.scores.view(), horizon);
      return Math.max(0, highest - lowest);
    });
    const minutes = this.scores.length;
    this.knownVariety = { vehicles: 1, minutes, short, shortSquare: short ** 2, long, longSquare: long ** 2 };
    return this.knownVariety;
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
    const idle = archive.number(this.change?.idle ?? 0);
    this.change = position < 0 ? null : { position, ratio, idle };
    archive.column(this.contexts);
    this.reference = archive.number(this.reference);
    this.usualBefore = archive.number(this.usualBefore);
    this.minutesSince = archive.number(this.minutesSince);
    this.spanContext = archive.number(this.spanContext);
  }

  /** The span's score, or null while its context is too new to be compared with the others. */
  private scoreSpan(): number | null {
    const { contexts } = this;
    const [at, log] = [2 * (this.spanContext + 1), Math.log(this.spanMaximum)];
    while (contexts.length < at + 2) contexts.push(0);
    const { data } = contexts;
    data[at] = Math.min(MOST_SPANS, data[at] + 1);
    data[at + 1] += (log - data[at + 1]) / data[at];
    if (data[at] < FEWEST_SPANS) return null;
    if (this.reference < 0) this.reference = at;
    return log - data[at + 1] + data[this.reference + 1];
  }

  /** The change began where the scores since are, in sum, furthest over halfway to their new level. */
  private markChange(minutes: number, usual: number, recent: number): void {
    const { scores, starts } = this;
    let [since, best, total] = [1, -Infinity, 0];
    for (let back = 1; back <= minutes; back++) {
      total += scores.data[scores.length - back] - (usual + recent) / 2;
      if (total > best) [since, best] = [back, total];
    }
    const ratio = Math.exp(mean(scores.view().subarray(-since)) - usual);
    this.change = { position: starts.data[starts.length - since], ratio, idle: 0 };
    this.usualBefore = usual;
    this.minutesSince = since;
  }
}

/** About the widest range that a healthy peer shows. While few have met a rare kind of road, their spread is all that tells of it. */
function widestOf(peers: VarietySums | undefined, name: "short" | "long", unseen: number): number {
  if (peers === undefined) return 0;
  const centre = peers[name] / peers.vehicles;
  return (
    centre +
    (SPREADS + unseen * SPREADS_WHILE_YOUNG) *
      Math.sqrt(Math.max(0, peers[`${name}Square`] / peers.vehicles - centre ** 2))
  );
}
