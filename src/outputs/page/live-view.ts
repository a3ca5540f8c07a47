import { messageOf } from "../../errors.js";
import { largestFirst, type StreamResult, streamId } from "../../model/stream.js";
import type { Steps } from "../../state/steps.js";
import { excursionsOf, type FleetExcursion } from "../view/excursions.js";
import { mapContents, mappedAxes, type Overview, summarize } from "../view/overview.js";
import type { StreamDetail } from "../view/plots.js";
import { firstOf, type Row, rowOf } from "../view/rows.js";
import { membersOf, selectRows } from "../view/selection.js";
import { type Census, type CensusRow, type Missing, missingText, takeCensus, UNASSIGNED } from "./census.js";
import type { Holder } from "./other-instances.js";
import { paced, shared } from "./pacing.js";
import type { Part } from "./part.js";

/** Viewers share a census, and all that is worked out from it, for this long. */
const CENSUS_KEPT_MS = 1000;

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

interface Round extends Census {
  doubts?: string[];
  overviews: Map<string, Promise<Overview & { missing: Missing[] }>>;
  map?: Promise<Pick<Overview, "located" | "places"> & { missing: Missing[] }>;
}

/** An instance may fail between the census and this. */
async function askEach<T>(
  { taken }: Census,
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

function* sortedExcursions(streams: HeldText[]): Steps<FleetExcursion[]> {
  const all: FleetExcursion[] = [];
  for (const { text } of streams) {
    all.push(...excursionsOf([JSON.parse(text)]));
    yield;
  }
  return yield* firstOf(all, largestFirst);
}

/** The queries of the page and the API, on this instance's streams or on the whole fleet's. */
export class LiveView {
  readonly census: () => Promise<Round> = shared(
    async () => ({ ...(await takeCensus(await this.holders(), false)), overviews: new Map() }),
    CENSUS_KEPT_MS,
  );

  /** Every result, as JSON. */
  readonly streams: () => Promise<Gathered<HeldText>> = shared(async () => {
    const { rows, missing } = await takeCensus(await this.holders(), true);
    return { items: rows.map(({ text, age }) => ({ text: text as string, age })), missing };
  });

  readonly excursions: () => Promise<Gathered<FleetExcursion>> = shared(async () => {
    const { items, missing } = await this.streams();
    return { items: await paced(sortedExcursions(items)), missing };
  });

  constructor(
    private readonly scope: "instance" | "fleet",
    private readonly holders: () => Promise<Holder[]>,
    private readonly doubtsOn: (rows: Row[]) => string[] = () => [],
  ) {}

  async overview(query: URLSearchParams): Promise<Overview & { missing: Missing[] }> {
    const round = await this.census();
    const overview = round.overviews.get(String(query)) ?? this.workOut(round, query);
    round.overviews.set(String(query), overview);
    return overview;
  }

  /** Null also if its instance fails, which the overview reports. */
  async detail(id: string): Promise<StreamDetail | null> {
    const { byId } = await this.census();
    const row = byId.get(id);
    const detail = await row?.part.detail(id).catch(() => null);
    return detail ? { ...detail, age: row?.age } : null;
  }

  /** The whole results of some rows, in their order. */
  async resultsOf(census: Census, rows: CensusRow[]): Promise<Gathered<StreamResult>> {
    const { items, missing } = await askEach(census, async (part) => {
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
    await paced(parse());
    return { items: rows.flatMap((row) => byId.get(streamId(row)) ?? []), missing };
  }

  private async mapOf(census: Census): NonNullable<Round["map"]> {
    const axes = mappedAxes(census.rows);
    const { items, missing } = await askEach(census, (part, partitions) => part.located(axes, partitions));
    return { ...mapContents(await paced(firstOf(items, largestFirst))), missing };
  }

  private async workOut(round: Round, query: URLSearchParams): Promise<Overview & { missing: Missing[] }> {
    round.map ??= this.mapOf(round);
    const table = paced(selectRows(round.rows, query)).then(async (selection) => ({
      ...selection,
      ...(await this.resultsOf(
        round,
        selection.shown.map(([lead]) => lead),
      )),
    }));
    const [map, { shown, paging, items: streams, missing: failed }] = await Promise.all([round.map, table]);
    // These results are newer than the census, and the headline must agree with the table.
    const newer = new Map<Row | undefined, Row>(streams.map((each) => [round.byId.get(streamId(each)), rowOf(each)]));
    const renewed = (row: Row): Row => (newer.has(row) ? { ...(newer.get(row) as Row), age: row.age } : row);
    const rows = round.rows.map(renewed);
    const members = membersOf(shown.map((group) => group.map(renewed)));
    const lacking = [
      ...new Map([...round.missing, ...failed, ...map.missing].map((each) => [each.why, each])).values(),
    ];
    const missing = lacking.filter(({ why }) => this.scope === "fleet" || why !== UNASSIGNED);
    const extent = missing.length > 0 ? "incomplete" : lacking.length > 0 ? "instance" : "whole";
    // A rule may have met its driving in a part that is missing here.
    round.doubts ??= extent === "whole" ? this.doubtsOn(rows) : rows.flatMap(({ unjudged }) => unjudged ?? []);
    const { headline, counts } = await paced(summarize(rows, extent, round.doubts));
    const sentences = [
      missing.length < lacking.length && "This instance has only part of the fleet.",
      missing.length > 0 && `Missing: ${missingText(missing)}.`,
      headline,
    ];
    const { alerts } = round;
    return {
      ...map,
      headline: sentences.filter(Boolean).join(" "),
      counts,
      ...paging,
      streams,
      members,
      alerts,
      missing,
    };
  }
}
