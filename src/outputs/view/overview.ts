import type { Axis } from "../../model/axes.js";
import { type StreamResult, VERDICTS, type Verdict } from "../../model/stream.js";
import type { Steps } from "../../state/steps.js";
import type { LoggedAlert } from "../alert-log.js";
import { ageText, count, streamName } from "../words.js";
import { excursionsOf, isLocated, type Located, type Place, placesOf } from "./excursions.js";
import { type ReleaseRow, releasesOf } from "./releases.js";
import { firstOf, isQuiet, QUIET_SECONDS, riskiestFirst, rowOf, type StreamRow, visit, worstBy } from "./rows.js";
import { type Member, membersOf, type Paging, selectRows } from "./selection.js";

/** The first screen. Sorting and searching before it is sent or drawn keep it small for any fleet. */
export interface Overview extends Paging {
  headline: string;
  /** Vehicles, each by its worst verdict. */
  counts: Record<Verdict, number>;
  /** The riskiest stream of each row of the table; and by its id, all the streams of that row. */
  streams: StreamResult[];
  members: Record<string, Member[]>;
  located: Located[];
  places: Place[];
  releases: ReleaseRow[];
  alerts?: LoggedAlert[];
}

export const MOST_LOCATED = 1000;
const MOST_PLACES = 10;
const MOST_NAMED = 3;

function* listOf(rows: StreamRow[], state: string, nameOf: (row: StreamRow) => string | null): Steps<string> {
  const byName = yield* worstBy(rows, nameOf);
  const names = (yield* firstOf([...byName.values()], riskiestFirst, MOST_NAMED)).map(nameOf);
  const more = byName.size > MOST_NAMED ? ` and ${count(byName.size - MOST_NAMED)} more` : "";
  return names.length === 0 ? "" : `${state}: ${names.join(", ")}${more}. `;
}

const namedAs = (rows: StreamRow[], verdict: Verdict, state: string): Steps<string> =>
  listOf(rows, state, (row) => (row.verdict === verdict ? streamName(row) : null));

/** A vehicle is quiet when all its releases are. */
function* silenceIn(rows: StreamRow[]): Steps<string> {
  const heard = new Set<string>();
  let newest = Infinity;
  yield* visit(rows, ({ vehicle, age }) => {
    if (vehicle === null) return;
    if (!isQuiet(age)) heard.add(vehicle);
    newest = Math.min(newest, age ?? 0);
  });
  if (heard.size === 0) return `All quiet: no sample for ${ageText(newest)}. `;
  const state = `Quiet for over ${ageText(QUIET_SECONDS)}`;
  return yield* listOf(rows, state, ({ vehicle }) => (vehicle === null || heard.has(vehicle) ? null : vehicle));
}

function* troubleIn(rows: StreamRow[]): Steps<string> {
  return (yield* namedAs(rows, "exceeded", "Past a limit")) + (yield* namedAs(rows, "at-risk", "At risk"));
}

/** What is said if nothing speaks against it: while all report, and once some are quiet. */
const ALL_WITHIN = {
  whole: ["Every vehicle is within its limits.", "When last heard from, each vehicle was within its limits."],
  instance: ["Its vehicles are within their limits.", "When last heard from, its vehicles were within their limits."],
  incomplete: ["", ""],
};

/** The headline says that all are within only if every vehicle is, and no pooled stream or rule speaks against that. */
export function* summarize(
  rows: StreamRow[],
  extent: keyof typeof ALL_WITHIN = "whole",
  ruleDoubts: string[] = [],
): Steps<Pick<Overview, "headline" | "counts">> {
  const vehicles = [...(yield* worstBy(rows, ({ vehicle }) => vehicle)).values()];
  const counts = Object.fromEntries(VERDICTS.map((verdict) => [verdict, 0])) as Overview["counts"];
  for (const { verdict } of vehicles) counts[verdict]++;
  if (vehicles.length === 0) return { counts, headline: "Waiting for the first result." };
  const silence = yield* silenceIn(rows);
  if (rows.every(({ limit }) => limit === null))
    return { counts, headline: `${silence}No limit is set, so nothing is judged.` };
  const trouble = (yield* troubleIn(vehicles)) || (yield* troubleIn(rows));
  const doubts =
    trouble +
    (yield* namedAs(vehicles, "unknown", "Not shown to be within a limit")) +
    ruleDoubts.slice(0, MOST_NAMED).join(" ");
  return { counts, headline: (silence + (doubts || ALL_WITHIN[extent][silence ? 1 : 0])).trim() };
}

/** Axes with no limit would repeat each excursion, and make places of harmless errors. */
export function mappedAxes(rows: StreamRow[]): Axis[] {
  const judged = new Set<Axis>();
  for (const { axis, limit } of rows) if (limit !== null) judged.add(axis);
  return judged.size > 0 ? [...judged] : rows.slice(0, 1).map(({ axis }) => axis);
}

export function mapContents(largestFirst: Located[]): Pick<Overview, "located" | "places"> {
  const located = largestFirst.slice(0, MOST_LOCATED);
  return { located, places: placesOf(located).slice(0, MOST_PLACES) };
}

/** Of results that are all at hand, as in a report. */
export function overviewOf(
  results: StreamResult[],
  query: URLSearchParams,
  { doubts = [], input = [] }: { doubts?: string[]; input?: string[] } = {},
): Overview {
  const finish = <T>(steps: Steps<T>): T => {
    for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value;
  };
  const rows = results.map((result) => ({ ...rowOf(result), result }));
  const { paging, shown } = finish(selectRows(rows, query));
  const axes = mappedAxes(rows);
  return {
    ...finish(summarize(rows, "whole", doubts)),
    ...paging,
    streams: shown.map(([{ result }]) => result),
    members: membersOf(shown),
    releases: finish(releasesOf(rows, [], input)),
    ...mapContents(excursionsOf(results.filter(({ axis }) => axes.includes(axis))).filter(isLocated)),
  };
}
