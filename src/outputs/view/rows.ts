// What a fleet is counted, searched and sorted by, and the ways to do that in steps.
import type { StreamKey, StreamResult, Verdict } from "../../model/stream.js";
import type { Steps } from "../../state/steps.js";
import { decidingLevel, promisedUpper, riskOf } from "../risk.js";
import { briefStanding } from "../words.js";

/** A stream in brief. Queries read only rows, so whole results are parsed or sent just for what is shown. */
export interface StreamRow
  extends StreamKey,
    Pick<StreamResult, "status" | "largest" | "unit" | "drivingSeconds" | "percentiles"> {
  /** These four are of the deciding level. */
  verdict: Verdict;
  bound: number | null;
  limit: number | null;
  why: string;
  /** Why some of its vehicle's driving has no limit, if that is not meant. */
  unjudged?: string;
  risk: number;
  /** Of its latest sample, by the vehicle's clock, in epoch seconds. */
  time: number | null;
  /** Seconds since its last sample arrived, which only a listing of live streams knows. */
  age: number | null;
  /** The release that its vehicle runs, if it has left this one. */
  nowOn?: string;
}

/** With no sample for this long, a verdict is of the past. */
export const QUIET_SECONDS = 60;

export const isQuiet = (age: number | null): boolean => (age ?? 0) >= QUIET_SECONDS;

export function rowOf(stream: StreamResult): StreamRow {
  const {
    vehicle,
    context,
    axis,
    release,
    group = null,
    status,
    largest,
    unit,
    drivingSeconds,
    percentiles = null,
  } = stream;
  const level = decidingLevel(stream);
  const { verdict, limit } = level;
  const [bound, risk] = [promisedUpper(level), riskOf(stream)];
  const why = briefStanding(stream, level);
  const unjudged = stream.reasons.find(({ code }) => code === "no-rule")?.message;
  const time = Date.parse(stream.time ?? "") / 1000 || null;
  return {
    vehicle,
    context,
    axis,
    release,
    group,
    status,
    largest,
    unit,
    drivingSeconds,
    percentiles,
    time,
    verdict,
    bound,
    limit,
    why,
    risk,
    age: null,
    unjudged,
  };
}

export const riskiestFirst = (a: StreamRow, b: StreamRow): number => b.risk - a.risk;

const ITEMS_A_STEP = 500;

export function* visit<T>(items: Iterable<T>, each: (item: T) => unknown): Steps {
  let visited = 0;
  for (const item of items) {
    each(item);
    if (++visited % ITEMS_A_STEP === 0) yield;
  }
}

/** The first `most` of a stable sort. */
export function* firstOf<T>(items: T[], compare: (a: T, b: T) => number, most = Infinity): Steps<T[]> {
  let runs = [...items];
  if (items.length > ITEMS_A_STEP) {
    const later = runs.splice(items.length >> 1);
    // The engine's sort merges two sorted runs in one pass.
    runs = (yield* firstOf(runs, compare, most)).concat(yield* firstOf(later, compare, most));
  }
  yield;
  return runs.sort(compare).slice(0, most);
}

/** The riskiest row of each key. Rows with no key are left out. */
export function* worstBy<T extends StreamRow>(
  rows: Iterable<T>,
  keyOf: (row: T) => string | null,
): Steps<Map<string, T>> {
  const worst = new Map<string, T>();
  yield* visit(rows, (row) => {
    const key = keyOf(row);
    if (key === null) return;
    const before = worst.get(key);
    if (before === undefined || row.risk > before.risk) worst.set(key, row);
  });
  return worst;
}
