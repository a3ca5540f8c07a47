import type { Peak } from "../estimators/peaks.js";
import type { EarlierPeak } from "../model/refit.js";
import { isInAny, partsOutside, type TimeSpan } from "../model/span.js";
import { type Archive, json } from "../state/archive.js";
import type { RecordedErrors } from "./error-record.js";
import type { Masking, Positions, RecordedPeak } from "./masked-summary.js";

/** An exclusion that came after its samples. */
interface Mask extends TimeSpan {
  /** Where they lie; and where only a guess can be made, so that they earn no driving, but hide no error. */
  known: Positions[];
  guessed: Positions[];
}

/** A sample whose place in the window and in time are both known. */
type Anchor = Pick<Peak, "position" | "time">;

/** In seconds: how long an excursion is taken to last if that is not known. */
const ASSUMED_SECONDS = 10;
/** As many as the top k would hold. */
const MOST_OTHERS = 500;

const samplesFrom = (spans: Positions[], start: number): number => {
  let [total, reached] = [0, start];
  for (const [first, end] of spans.toSorted(([a], [b]) => a - b)) {
    total += Math.max(0, end - Math.max(first, reached));
    reached = Math.max(reached, end);
  }
  return total;
};

/** The positions of a stretch: those of the anchors in it, and as far on either side as its ends would lie, short of the next. */
function locate({ from, to }: TimeSpan, anchors: Anchor[], interval: number): Mask {
  const mask: Mask = { from, to, known: [], guessed: [] };
  const reach = (seconds: number): number => Math.floor(seconds / interval + 1e-3);
  const isIn = (i: number): boolean => anchors[i]?.time >= from && anchors[i].time <= to;
  for (let first = 0, last = 0; first < anchors.length; first = ++last) {
    while (isIn(first) && isIn(last + 1)) last++;
    const [{ position, time }, next] = [anchors[first], anchors[last + 1]];
    if (isIn(first))
      mask.known.push([
        Math.max((anchors[first - 1]?.position ?? position - 1) + 1, position - reach(time - from)),
        Math.min(
          next?.position ?? anchors[last].position + 1,
          anchors[last].position + 1 + reach(to - anchors[last].time),
        ),
      ]);
    else if (time < from && next?.time > to) {
      const end = Math.min(next.position, position + 1 + reach(to - time));
      mask.guessed.push([Math.max(position + 1, end - 1 - reach(to - from)), end]);
    }
  }
  return mask;
}

/**
 * What exclusions hide of one window, and the record of errors that lets them be added and taken back with no loss. An
 * entry of the record stands unless all of it is excluded.
 */
export class Masks {
  /** The exclusions in force. */
  rules: readonly TimeSpan[] = [];
  passes: RecordedErrors[] = [];
  /** What came while it was excluded, or is left of a window that has expired. */
  withheld: RecordedErrors[] = [];
  private masks: Mask[] = [];

  /** The exclusions that came after their samples. */
  get late(): readonly TimeSpan[] {
    return this.masks;
  }

  /** The window's summary is not just what it has stored. */
  get isActive(): boolean {
    return this.masks.length > 0 || this.withheld.some((entry) => this.stands(entry));
  }

  setRules(rules: readonly TimeSpan[]): void {
    this.rules = rules;
    this.masks = this.masks.filter((mask) => rules.some(({ from, to }) => from === mask.from && to === mask.to));
  }

  /** Masks what new exclusions cover of a window, and gives how many samples that is for each. */
  add(rules: readonly TimeSpan[], peaks: Anchor[], start: number, last: Anchor, interval: number): number[] {
    const known = [...peaks, ...this.passes]
      .filter(({ position, time }) => position >= start && !Number.isNaN(time))
      .sort((a, b) => a.position - b.position);
    const [first = last] = known;
    const anchors = [{ position: start, time: first.time - (first.position - start) * interval }, ...known, last];
    const added = rules.map((rule) => locate(rule, anchors, interval));
    this.masks.push(...added);
    return added.map((mask) => samplesFrom([...mask.known, ...mask.guessed], 0));
  }

  /** Takes up the record of an expired window, which began at `start` and had `driven` samples of driving. */
  inherit(old: Masks, start: number, driven: number, highest: RecordedErrors[], outages: RecordedErrors[]): void {
    const recorded = [...old.passes, ...old.withheld].map((entry) => ({
      ...entry,
      position: entry.position < start ? -1 : 0,
      driven: entry.driven - driven,
    }));
    const distinct = new Map([...highest, ...recorded].map((entry) => [`${entry.time} ${entry.largest}`, entry]));
    this.withheld = [...distinct.values(), ...outages];
    this.setRules(old.rules);
  }

  /** Those whose values are hidden. */
  get spans(): Positions[] {
    return this.masks.flatMap(({ known }) => known);
  }

  /** How many of a window's samples earn no driving. */
  samplesFrom(start: number): number {
    return samplesFrom(
      this.masks.flatMap(({ known, guessed }) => [...known, ...guessed]),
      start,
    );
  }

  /** For a window from `start` to before `end`, with positions counted from its start. */
  masking(start: number, end: number, interval: number): Masking {
    const peaksOf = (entries: RecordedErrors[]): RecordedPeak[] =>
      entries.flatMap((entry) => {
        const value = this.errorOf(entry);
        const position = Math.max(0, Math.min(entry.position, end - 1) - start);
        const duration = 1 + Math.min(entry.to - entry.from, ASSUMED_SECONDS) / interval;
        const isWhole = !this.rules.some(({ from, to }) => from <= entry.to && to >= entry.from);
        const others = Array(isWhole ? Math.min(MOST_OTHERS, (entry.over ?? 1) - 1) : 0).fill(entry.least);
        return value === null || entry.position < start
          ? []
          : { value, position, duration, others, time: value === entry.largest ? entry.time : Number.NaN };
      });
    return {
      spans: this.spans.map(([first, last]) => [first - start, last - start]),
      isMasked: (time) => isInAny(this.rules, time),
      passes: this.masks.length > 0 ? peaksOf(this.passes) : [],
      withheld: peaksOf(this.withheld),
      assumedDuration: Math.ceil(ASSUMED_SECONDS / interval),
    };
  }

  /** The entries of the window that it lacks though they are no longer excluded, each with the seconds for which that is so. */
  restored(start: number): { entry: RecordedErrors; seconds: number }[] {
    return this.withheld.flatMap((entry) => {
      const outside = entry.position >= start ? partsOutside(entry, this.rules) : [];
      const share = outside.reduce((total, { from, to }) => total + to - from, 0) / (entry.to - entry.from) || 1;
      return outside.length > 0 ? { entry, seconds: share * (entry.seconds ?? 0) } : [];
    });
  }

  /** The errors that stand and have left a window, which has had `driven` samples of driving and holds `inWindow`. */
  earlier(start: number, driven: number, inWindow: number): EarlierPeak[] {
    return [...this.passes, ...this.withheld].flatMap((entry) => {
      const error = entry.position < start ? this.errorOf(entry) : null;
      return error === null ? [] : { error, windowsAgo: (driven - entry.driven) / inWindow };
    });
  }

  persist(archive: Archive): void {
    [this.rules, this.passes, this.withheld, this.masks] = json(archive, [
      this.rules.map(({ from, to }) => ({ from, to })),
      this.passes,
      this.withheld,
      this.masks,
    ]);
  }

  private stands(entry: TimeSpan): boolean {
    return this.rules.length === 0 || partsOutside(entry, this.rules).length > 0;
  }

  /** If only its largest is excluded, a pass is known to have been a pass, and nothing is known of other errors. */
  private errorOf(entry: RecordedErrors): number | null {
    if (!this.stands(entry)) return null;
    return isInAny(this.rules, entry.time) ? (entry.least ?? entry.largest) : entry.largest;
  }
}
