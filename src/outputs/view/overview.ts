import { type AlertEvent, type StreamResult, VERDICTS, type Verdict } from "../../model/stream.js";
import { decidingLevel, judgedUpper, riskOf } from "../risk.js";
import { streamName } from "../words.js";
import { excursionsOf, isLocated, type Located, type Place, placesOf } from "./excursions.js";

/** The first screen. Sorting and searching before it is sent or drawn keep it small for any fleet. */
export interface Overview {
  headline: string;
  /** Vehicles, each by its worst verdict. */
  counts: Record<Verdict, number>;
  matches: number;
  streams: StreamResult[];
  located: Located[];
  places: Place[];
  alerts?: { at: number; alert: AlertEvent }[];
}

const [MOST_ROWS, MOST_LOCATED, MOST_PLACES, MOST_NAMED] = [100, 1000, 10, 3];

/** What each column is sorted by, with the values that matter most first. */
const SORT_KEYS = new Map<string, (stream: StreamResult) => number | null>([
  ["verdict", riskOf],
  ["bound", (stream) => judgedUpper(decidingLevel(stream))],
  ["limit", (stream) => decidingLevel(stream).limit],
  ["worst", ({ largest }) => largest],
]);

function sorted(streams: StreamResult[], sort: string, reversed: boolean): StreamResult[] {
  const sign = reversed ? -1 : 1;
  const { compare } = new Intl.Collator("en", { numeric: true });
  if (sort === "name") return streams.toSorted((a, b) => sign * compare(streamName(a), streamName(b)));
  const keyOf = SORT_KEYS.get(sort) ?? riskOf;
  return streams
    .map((stream) => ({ stream, key: sign * (keyOf(stream) ?? -sign * Number.MAX_VALUE) }))
    .sort((a, b) => b.key - a.key)
    .map(({ stream }) => stream);
}

/** It says that the fleet is within its limits only if every vehicle is, and no pooled stream speaks against that. */
function headlineOf(vehicles: StreamResult[], all: StreamResult[]): string {
  const named = (streams: StreamResult[], verdict: Verdict, state: string): string => {
    const names = [...new Set(streams.filter((each) => decidingLevel(each).verdict === verdict).map(streamName))];
    const more = names.length > MOST_NAMED ? ` and ${(names.length - MOST_NAMED).toLocaleString("en-US")} more` : "";
    return names.length === 0 ? "" : `${state}: ${names.slice(0, MOST_NAMED).join(", ")}${more}. `;
  };
  const trouble = (streams: StreamResult[]): string =>
    named(streams, "exceeded", "Past a limit") + named(streams, "at-risk", "At risk");
  if (vehicles.length === 0) return "Waiting for the first result.";
  if (all.every((each) => decidingLevel(each).limit === null)) return "No limit is set, so nothing is judged.";
  const doubts = (trouble(vehicles) || trouble(all)) + named(vehicles, "unknown", "Not shown to be within a limit");
  return doubts.trim() || "Every vehicle is within its limits.";
}

/** `query` may have `search`, `sort` and `reversed`. */
export function overviewOf(results: StreamResult[], query: URLSearchParams): Overview {
  const byRisk = sorted(results, "verdict", false);
  const vehicles = new Map<string, StreamResult>();
  for (const each of byRisk) if (each.vehicle !== null && !vehicles.has(each.vehicle)) vehicles.set(each.vehicle, each);
  const counts = Object.fromEntries(VERDICTS.map((verdict) => [verdict, 0])) as Overview["counts"];
  for (const each of vehicles.values()) counts[decidingLevel(each).verdict]++;
  const words = (query.get("search") ?? "").toLowerCase().split(/\s+/).filter(Boolean);
  const matching = byRisk.filter((stream) =>
    words.every((word) =>
      `${streamName(stream)} ${stream.axis} ${stream.status} ${decidingLevel(stream).verdict}`
        .toLowerCase()
        .includes(word),
    ),
  );
  const ordered = sorted(matching, query.get("sort") ?? "", query.has("reversed"));
  // One bad vehicle spoils every pool that it is in, and those must not push it down the table.
  const first = (pooled: boolean): StreamResult[] =>
    ordered.filter(({ vehicle }) => (vehicle === null) === pooled).slice(0, MOST_ROWS);
  // Axes with no limit would repeat each excursion, and make places of harmless errors.
  const judged = new Set(results.filter((each) => decidingLevel(each).limit !== null).map(({ axis }) => axis));
  const mapped = results.filter(({ axis }) => (judged.size > 0 ? judged.has(axis) : axis === results[0].axis));
  const located = excursionsOf(mapped).filter(isLocated).slice(0, MOST_LOCATED);
  return {
    headline: headlineOf([...vehicles.values()], byRisk),
    counts,
    matches: matching.length,
    streams: [...first(false), ...first(true)],
    located,
    places: placesOf(located).slice(0, MOST_PLACES),
  };
}
