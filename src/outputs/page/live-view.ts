import { messageOf } from "../../errors.js";
import { largestFirst, type StreamResult, streamId } from "../../model/stream.js";
import type { Steps } from "../../state/steps.js";
import { excursionsOf, type FleetExcursion } from "../view/excursions.js";
import { mapContents, mappedAxes, type Overview, summarize } from "../view/overview.js";
import type { StreamDetail } from "../view/plots.js";
import { releasesOf } from "../view/releases.js";
import { firstOf, rowOf, type StreamRow } from "../view/rows.js";
import { membersOf, selectRows } from "../view/selection.js";
import {
  type FleetListing,
  type ListedRow,
  listFleet,
  type Missing,
  missingText,
  UNASSIGNED,
} from "./fleet-listing.js";
import type { Holder } from "./other-instances.js";
import { inViewersTurns, shared } from "./pacing.js";
import type { Part } from "./part.js";

/** Viewers share a listing of the fleet, and all that is worked out from it, for this long. */
const LISTING_KEPT_MS = 1000;

/** Something gathered, and what it lacks. */
export interface Gathered<T> {
  items: T[];
  missing: Missing[];
}

/** A result as JSON, and the age of its last sample. */
export interface HeldText {
  text: string;
  age: number | null;
}

interface SharedListing extends FleetListing {
  doubts?: string[];
  overviews: Map<string, Promise<Overview & { missing: Missing[] }>>;
  map?: Promise<Pick<Overview, "located" | "places"> & { missing: Missing[] }>;
}

/** An instance may fail between the listing and this. */
async function askEach<T>(
  { taken }: FleetListing,
  ask: (part: Part, partitions: number[]) => Promise<T[]>,
): Promise<Gathered<T>> {
  const missing: Missing[] = [];
  const answers = Array.from(taken, ([part, partitions]) =>
    ask(part, partitions).catch((error) => {
      if (partitions.length > 0)
        missing.push({ partitions: partitions.toSorted((a, b) => a - b), why: messageOf(error) });
      return [];
    }),
  );
  return { items: (await Promise.all(answers)).flat(), missing };
}

function* sortedExcursions(streams: HeldText[], ended: StreamResult[]): Steps<FleetExcursion[]> {
  const all = excursionsOf(ended);
  for (const { text } of streams) {
    all.push(...excursionsOf([JSON.parse(text)]));
    yield;
  }
  return yield* firstOf(all, largestFirst);
}

/** The queries of the page and the API, on this instance's streams or on the whole fleet's. */
export class LiveView {
  readonly listing: () => Promise<SharedListing> = shared(
    async () => ({ ...(await listFleet(await this.holders(), false)), overviews: new Map() }),
    LISTING_KEPT_MS,
  );

  /** Every result, as JSON. */
  readonly streams: () => Promise<Gathered<HeldText>> = shared(async () => {
    const { rows, missing } = await listFleet(await this.holders(), true);
    return { items: rows.map(({ text, age }) => ({ text: text as string, age })), missing };
  });

  readonly excursions: () => Promise<Gathered<FleetExcursion>> = shared(async () => {
    const { items, missing } = await this.streams();
    return { items: await inViewersTurns(sortedExcursions(items, (await this.listing()).ended)), missing };
  });

  constructor(
    private readonly scope: "instance" | "fleet",
    private readonly holders: () => Promise<Holder[]>,
    private readonly doubtsOn: (rows: StreamRow[]) => string[] = () => [],
    /** The arguments that give `compare` the same input. */
    private readonly input: string[] = [],
  ) {}

  async overview(query: URLSearchParams): Promise<Overview & { missing: Missing[] }> {
    const listing = await this.listing();
    const overview = listing.overviews.get(String(query)) ?? this.workOut(listing, query);
    listing.overviews.set(String(query), overview);
    return overview;
  }

  /** Null also if its instance fails, which the overview reports. */
  async detail(id: string): Promise<StreamDetail | null> {
    const { byId, ended } = await this.listing();
    const result = ended.find((each) => streamId(each) === id);
    if (result) return { result, diagnostics: null, history: { label: "", moments: [] } };
    const row = byId.get(id);
    const detail = await row?.part.detail(id).catch(() => null);
    return detail ? { ...detail, age: row?.age } : null;
  }

  /** The whole results of some rows, in their order. */
  async resultsOf(listing: FleetListing, rows: ListedRow[]): Promise<Gathered<StreamResult>> {
    const { items, missing } = await askEach(listing, async (part) => {
      const keys = rows.flatMap((row) => (row.part === part ? row.key : []));
      return keys.length === 0 ? [] : part.results(keys);
    });
    const byId = new Map<string, StreamResult>();
    function* parse(): Steps {
      for (const text of items) {
        const result = JSON.parse(text);
        byId.set(streamId(result), result);
        yield;
      }
    }
    await inViewersTurns(parse());
    return { items: rows.flatMap((row) => byId.get(streamId(row)) ?? []), missing };
  }

  private async mapOf(listing: FleetListing): NonNullable<SharedListing["map"]> {
    const axes = mappedAxes(listing.rows);
    const { items, missing } = await askEach(listing, (part, partitions) => part.located(axes, partitions));
    return { ...mapContents(await inViewersTurns(firstOf(items, largestFirst))), missing };
  }

  private async workOut(listing: SharedListing, query: URLSearchParams): Promise<Overview & { missing: Missing[] }> {
    listing.map ??= this.mapOf(listing);
    const table = inViewersTurns(selectRows(listing.rows, query)).then(async (selection) => ({
      ...selection,
      ...(await this.resultsOf(
        listing,
        selection.shown.map(([lead]) => lead),
      )),
    }));
    const [map, { shown, paging, items: streams, missing: failed }] = await Promise.all([listing.map, table]);
    // These results are newer than the listing, and the headline must agree with the table.
    const newer = new Map<StreamRow | undefined, StreamRow>(
      streams.map((each) => [listing.byId.get(streamId(each)), rowOf(each)]),
    );
    const renewed = (row: StreamRow): StreamRow =>
      newer.has(row) ? { ...(newer.get(row) as StreamRow), age: row.age, nowOn: row.nowOn } : row;
    const rows = listing.rows.map(renewed);
    const members = membersOf(shown.map((group) => group.map(renewed)));
    const lacking = [
      ...new Map([...listing.missing, ...failed, ...map.missing].map((each) => [each.why, each])).values(),
    ];
    const missing = lacking.filter(({ why }) => this.scope === "fleet" || why !== UNASSIGNED);
    const extent = missing.length > 0 ? "incomplete" : lacking.length > 0 ? "instance" : "whole";
    // A rule may have met its driving in a part that is missing here.
    listing.doubts ??= extent === "whole" ? this.doubtsOn(rows) : rows.flatMap(({ unjudged }) => unjudged ?? []);
    const { headline, counts } = await inViewersTurns(summarize(rows, extent, listing.doubts));
    const sentences = [
      missing.length < lacking.length && "This instance has only part of the fleet.",
      missing.length > 0 && `Missing: ${missingText(missing)}.`,
      headline,
    ];
    const { alerts, ended } = listing;
    const releases = await inViewersTurns(releasesOf(rows, ended, this.input));
    return {
      ...map,
      headline: sentences.filter(Boolean).join(" "),
      counts,
      ...paging,
      streams,
      members,
      alerts,
      releases,
      missing,
    };
  }
}
