import type { TimeSpan } from "../model/span.js";

/** A stretch of samples, known by its ends and its largest error. */
export interface RecordedErrors extends TimeSpan {
  /** Null if it has no valid one. */
  largest: number | null;
  /** The time of the largest, and the window's position and its samples of driving then. */
  time: number;
  position: number;
  driven: number;
  /** Its smallest error over the limit, and how many were over, if any. */
  least?: number;
  over?: number;
  /** Of samples that the window lacks: their driving, and the start of the exclusion that kept them out. */
  seconds?: number;
  rule?: number;
}

const MOST_ENTRIES = 32;
/** In seconds. Samples this close are of one pass, and passes this close may be joined when there are too many. */
const PASS_GAP = 1;
const JOINED_GAP = 60;
const WITHHELD_SECONDS = 10;

function join(into: RecordedErrors, more: RecordedErrors): void {
  const { largest, time, position, driven } = more;
  if ((largest ?? -Infinity) > (into.largest ?? -Infinity)) Object.assign(into, { largest, time, position, driven });
  into.from = Math.min(into.from, more.from);
  into.to = Math.max(into.to, more.to);
  if (more.least !== undefined) {
    into.least = Math.min(into.least ?? Infinity, more.least);
    into.over = (into.over ?? 0) + (more.over ?? 0);
  }
  if (more.seconds !== undefined) into.seconds = (into.seconds ?? 0) + more.seconds;
}

/** Joins the two neighbours for which that costs least, if any may be joined. */
function joinCheapest(entries: RecordedErrors[], costOf: (a: RecordedErrors, b: RecordedErrors) => number): boolean {
  const costs = entries.slice(1).map((entry, i) => costOf(entries[i], entry));
  const cheapest = costs.indexOf(Math.min(...costs));
  if (costs[cheapest] === Infinity) return false;
  join(entries[cheapest], entries.splice(cheapest + 1, 1)[0]);
  return true;
}

const gapBetween = (a: TimeSpan, b: TimeSpan): number => Math.max(a.from - b.to, b.from - a.to);

/** Adds a sample that is over a limit. A noisy spell ends up as one entry, and so cannot crowd out a pass elsewhere. */
export function addPass(passes: RecordedErrors[], pass: RecordedErrors): void {
  const last = passes.at(-1);
  if (last !== undefined && gapBetween(last, pass) <= PASS_GAP) join(last, pass);
  else if (passes.push(pass) > MOST_ENTRIES) {
    const costOf = (a: TimeSpan, b: TimeSpan): number => (gapBetween(a, b) <= JOINED_GAP ? gapBetween(a, b) : Infinity);
    if (!joinCheapest(passes, costOf)) passes.shift();
  }
}

/** Adds time that an exclusion keeps out of a window. Its largest errors stay apart, and each exclusion has entries of its own. */
export function addWithheld(withheld: RecordedErrors[], more: RecordedErrors): void {
  const last = withheld.at(-1);
  if (last !== undefined && last.rule === more.rule && Math.abs(more.to - last.from) <= WITHHELD_SECONDS)
    join(last, more);
  else if (withheld.push(more) > MOST_ENTRIES)
    joinCheapest(withheld, (a, b) =>
      a.rule !== undefined && a.rule === b.rule ? Math.min(a.largest ?? 0, b.largest ?? 0) : Infinity,
    );
}
