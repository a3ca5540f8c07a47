import type { FitDiagnostics } from "../../estimators/diagnostics.js";
import type { Axis } from "../../model/axes.js";
import { largestFirst } from "../../model/stream.js";
import { inTurns, type Steps } from "../../state/steps.js";
import type { HeldRow, LatestResult, LatestResults } from "../latest-results.js";
import { excursionsOf, isLocated, type Located } from "../view/excursions.js";
import { MOST_LOCATED } from "../view/overview.js";
import type { StreamDetail } from "../view/plots.js";
import { firstOf } from "../view/rows.js";

/** Where an instance stands with the input's partitions. */
export interface Holdings {
  /** How many the input has, or 0 while that is not known. */
  partitions: number;
  assigned: number[];
  /** Those that are restored and being read. Its results of any other may be out of date. */
  current: number[];
}

export interface PartListing {
  holdings: Holdings;
  alerts: LatestResults["alerts"];
  rows: HeldRow[];
  /** The age of every row, by its key. Ages are sent, and not times, as the instances' clocks may differ. */
  ages: Record<number, number | null>;
  /** Each row's result as JSON, if they were asked for. */
  texts: string[];
}

/** One instance's part of the fleet: this one's, or another's over HTTP. */
export interface Part {
  list(withResults: boolean): Promise<PartListing>;
  /** The results, as JSON, of those rows that it still has. */
  results(keys: number[]): Promise<string[]>;
  /** Its largest excursions that have a position. */
  located(axes: Axis[], partitions: number[]): Promise<Located[]>;
  detail(id: string): Promise<StreamDetail | null>;
}

const STREAMS_A_STEP = 50;

function* largestLocated(entries: LatestResult[]): Steps<Located[]> {
  const ranked = yield* firstOf(entries, (a, b) => b.largestLocated - a.largestLocated, MOST_LOCATED);
  let found: Located[] = [];
  for (let from = 0; from < ranked.length; from += STREAMS_A_STEP) {
    if (found.length === MOST_LOCATED && found[MOST_LOCATED - 1].error >= ranked[from].largestLocated) break;
    const more = excursionsOf(ranked.slice(from, from + STREAMS_A_STEP).map(({ result }) => result));
    found = found.concat(more.filter(isLocated)).sort(largestFirst).slice(0, MOST_LOCATED);
    yield;
  }
  return found;
}

export class OwnPart implements Part {
  constructor(
    private readonly latest: LatestResults,
    private readonly holdings: () => Holdings,
    private readonly diagnose: (entry: LatestResult) => Promise<FitDiagnostics | null>,
  ) {}

  /** Gives only what has changed since the revision `since`, unless a stream has gone meanwhile. */
  async list(withResults: boolean, since = 0): Promise<PartListing & { revision: number; isWhole: boolean }> {
    const { results, alerts, revision, lastDrop } = this.latest;
    const isWhole = since === 0 || since < lastDrop;
    const entries = [...results.values()].filter((entry) => isWhole || entry.revision > since);
    const texts = withResults ? entries.map(({ stored }) => stored.text) : [];
    const [now, ages] = [Date.now(), {} as PartListing["ages"]];
    for (const entry of results.values()) ages[entry.row.key] = this.latest.ageOf(entry, now);
    return { holdings: this.holdings(), alerts, rows: entries.map(({ row }) => row), ages, texts, revision, isWhole };
  }

  async results(keys: number[]): Promise<string[]> {
    const wanted = new Set(keys);
    return this.entries(({ row }) => wanted.has(row.key)).map(({ stored }) => stored.text);
  }

  located(axes: Axis[], partitions: number[]): Promise<Located[]> {
    const isMapped = ({ row, largestLocated }: LatestResult): boolean =>
      largestLocated > -Infinity && axes.includes(row.axis) && partitions.includes(row.partition);
    return inTurns(largestLocated(this.entries(isMapped)));
  }

  async detail(id: string): Promise<StreamDetail | null> {
    const entry = this.latest.results.get(id);
    if (entry === undefined) return null;
    // However many people look, a result is drawn only once.
    entry.diagnostics ??= this.diagnose(entry);
    const moments = entry.history.moments().map((moment) => ({ ...moment, at: (moment.at - Date.now()) / 60_000 }));
    return {
      result: entry.result,
      diagnostics: await entry.diagnostics,
      history: { label: "minutes from now", moments },
    };
  }

  private entries(isWanted: (entry: LatestResult) => boolean): LatestResult[] {
    return [...this.latest.results.values()].filter(isWanted);
  }
}
