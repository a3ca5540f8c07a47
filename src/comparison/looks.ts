// A comparison that may be asked for any number of times: the data fix a series of looks, which share one risk.
import { type Block, bySide, groupBy, onSide, SIDES, type Side, secondsOf } from "./blocks.js";
import type { ComparisonVerdict } from "./result.js";

/** Driving a vehicle before the first look. It is short of an hour, so that one who asks after 1, 2 or 4 hours has a new look. */
const FIRST_SECONDS = 3000;
/** Looks end on multiples of this. It is 32 of the shortest blocks, so they stay where they are as blocks lengthen. */
const STEP_SECONDS = 320;
/** The first look waits for the driving of at most so many vehicles, or a fleet of short drives would never have one. */
const MOST_AWAITED = 12;
/** Each vehicle's driving after a look, which shows that the slower partitions have passed it too. */
const CLOSING_SECONDS = 60;
const FIRST_SHARE = 0.25;

/** One axis of both sides' driving. */
export interface CutDriving {
  blocks: Block[];
  blockSeconds: number;
}

/** The look that gave an answer. */
export interface Look {
  /** From 1. It is 0 before the first look. */
  number: number;
  /** Of this look alone. */
  confidence: number;
  /** The candidate's driving in it. */
  drivingSeconds: number;
  /** The candidate's driving after it, which the verdict does not speak for. */
  laterSeconds: number;
  /** About how much more of the candidate's driving brings the next look. Null once a look has decided. */
  nextInSeconds: number | null;
}

/** The shares of the looks, counted from 0, add up to 1. */
export const confidenceAt = (look: number, confidence: number): number =>
  1 - (1 - confidence) * FIRST_SHARE * (1 - FIRST_SHARE) ** look;

/** A copy, since a comparison changes its blocks. Copies made by spreading take five times as long to compare. */
export const blocksBefore = ({ blocks, blockSeconds }: CutDriving, end: number): Block[] =>
  blocks.filter(({ slot }) => slot * blockSeconds < end).map((block) => Object.assign({}, block));

/** Doubles what was due, so that overshoots do not add up, and skips a look that would add little. */
function nextDue(due: number, driven: number): number {
  return 2 * due >= 1.5 * driven ? 2 * due : nextDue(2 * due, driven);
}

/** The time at which each look ends, which depends only on the driving before it; and the driving due for the next. */
export function scheduleOf({ blocks, blockSeconds }: CutDriving): { ends: number[]; due: number } {
  const length = Math.max(STEP_SECONDS, blockSeconds);
  const steps = [...groupBy(blocks, ({ slot }) => (Math.floor((slot * blockSeconds) / length) + 1) * length)];
  const total = secondsOf(blocks);
  const driven: Record<Side, number> = bySide(() => 0);
  const vehicles = new Set<string>();
  const ends: number[] = [];
  let [start, due, baselineDue] = [Infinity, FIRST_SECONDS, FIRST_SECONDS];
  for (const [end, own] of steps.sort(([a], [b]) => a - b)) {
    for (const side of SIDES) driven[side] += secondsOf(onSide(own, side));
    for (const { vehicle } of onSide(own, "candidate")) vehicles.add(vehicle);
    if (vehicles.size === 0) continue;
    start = Math.min(start, end - length);
    // Rounded, so that the order of a sum cannot move a look.
    const { baseline, candidate } = bySide((side) => Math.round(driven[side]));
    const awaited = Math.min(MOST_AWAITED, vehicles.size);
    if (ends.length === 0) due = FIRST_SECONDS * awaited;
    const isDue =
      ends.length === 0
        ? candidate >= due && baseline >= FIRST_SECONDS && end - start >= FIRST_SECONDS
        : // Where the baseline has far less, as after a rollback, it is the baseline's driving that tells more.
          candidate >= due || (baseline >= baselineDue && 2 * baseline <= candidate);
    if (!isDue) continue;
    if (total - baseline - candidate < CLOSING_SECONDS * awaited) break;
    ends.push(end);
    due = candidate >= due ? nextDue(due, candidate) : nextDue(due / 2, candidate);
    baselineDue = 2 * baseline;
  }
  return { ends, due };
}

/**
 * Takes the looks in turn, and gives the first that says `worse`, or else the first that decides, or else the last. `compareBefore` compares the driving
 * before a time. With no look yet, the answer is on all the driving, and its verdict must not be used.
 */
export function takeLooks<Answer extends { verdict: ComparisonVerdict }>(
  driving: CutDriving,
  confidence: number,
  compareBefore: (end: number, confidence: number) => Answer,
): { answer: Answer; look: Look } {
  const { ends, due } = scheduleOf(driving);
  const at = (look: number, end: number): Answer => compareBefore(end, confidenceAt(look, confidence));
  let k = 0;
  let answer = at(0, ends[0] ?? Infinity);
  while (answer.verdict === "undecided" && k + 1 < ends.length) answer = at(++k, ends[k]);
  // A release that has passed and then been shown worse must not go on passing.
  for (let next = k + 1; answer.verdict === "no-worse" && next < ends.length; next++) {
    const later = at(next, ends[next]);
    if (later.verdict === "worse") [answer, k] = [later, next];
  }
  const verdict = ends.length > 0 ? answer.verdict : "undecided";
  const own = onSide(driving.blocks, "candidate");
  const later = own.filter(({ slot }) => slot * driving.blockSeconds >= (ends[k] ?? -Infinity));
  const look = {
    number: ends.length > 0 ? k + 1 : 0,
    confidence: confidenceAt(k, confidence),
    drivingSeconds: Math.round(secondsOf(own.filter(({ slot }) => slot * driving.blockSeconds < ends[k]))),
    laterSeconds: Math.round(secondsOf(later)),
    nextInSeconds: verdict === "undecided" ? Math.max(0, Math.round(due - secondsOf(own))) : null,
  };
  return { answer, look };
}
