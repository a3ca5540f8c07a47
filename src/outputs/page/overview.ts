import { type AlertEvent, type StreamResult, VERDICTS, type Verdict } from "../../model/stream.js";
import type { LatestResults } from "../latest-results.js";
import { decidingLevel } from "../risk.js";
import { streamName } from "../words.js";

/** What the page asks for every few seconds. Sorting and searching here keep it small for any fleet. */
export interface Overview {
  /** Vehicles, each by its worst verdict. */
  counts: Record<Verdict, number>;
  matches: number;
  streams: StreamResult[];
  alerts: { at: number; alert: AlertEvent }[];
}

const MOST_ROWS = 100;

export function overviewOf(latest: LatestResults, search: string): Overview {
  const streams = latest.byRisk().map(({ result }) => result);
  const counts = Object.fromEntries(VERDICTS.map((verdict) => [verdict, 0])) as Overview["counts"];
  const counted = new Set<string>();
  for (const stream of streams) {
    if (stream.vehicle === null || counted.has(stream.vehicle)) continue;
    counted.add(stream.vehicle);
    counts[decidingLevel(stream).verdict]++;
  }
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const matching = streams.filter((stream) =>
    words.every((word) =>
      `${streamName(stream)} ${stream.axis} ${stream.status} ${decidingLevel(stream).verdict}`
        .toLowerCase()
        .includes(word),
    ),
  );
  // One bad vehicle spoils every pool that it is in, and those must not push it down the table.
  const first = (pooled: boolean): StreamResult[] =>
    matching.filter(({ vehicle }) => (vehicle === null) === pooled).slice(0, MOST_ROWS);
  return { counts, matches: matching.length, streams: [...first(false), ...first(true)], alerts: latest.alerts };
}
