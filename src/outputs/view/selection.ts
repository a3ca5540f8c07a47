// Which vehicles the table shows: filtered, sorted and cut into pages.

import { byName } from "../../model/lists.js";
import { isAlarming, streamId } from "../../model/stream.js";
import type { Steps } from "../../state/steps.js";
import { streamName, VERDICT_WORDS } from "../words.js";
import { firstOf, isQuiet, riskiestFirst, type StreamRow, visit } from "./rows.js";

const PAGE_ROWS = 100;

export interface Paging {
  /** Rows of the table, on all pages. */
  matches: number;
  page: number;
  pages: number;
}

/** One of the streams in a row of the table. */
export type Member = Pick<StreamRow, "axis" | "release" | "verdict" | "limit" | "age" | "nowOn"> & { id: string };

/** By the id of each row's first stream. */
export const membersOf = (groups: StreamRow[][]): Record<string, Member[]> =>
  Object.fromEntries(
    groups.map((group) => [
      streamId(group[0]),
      group.map((row) => {
        const { axis, release, verdict, limit, age, nowOn } = row;
        return { id: streamId(row), axis, release, verdict, limit, age, nowOn };
      }),
    ]),
  );

/** Letters that Unicode does not split into a plain one and an accent. */
const PLAIN: Record<string, string> = { ø: "o", ł: "l", đ: "d", ı: "i", ß: "ss", æ: "ae", œ: "oe" };

const folded = (text: string): string =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036føłđıßæœ]/g, (letter) => PLAIN[letter] ?? "");

/** A word matches anywhere in a name, or else at the start of a word that the row shows. */
function hasWords(group: StreamRow[], words: string[], withWhy: boolean): boolean {
  return group.some((row, i) => {
    const name = folded(streamName(row));
    // "within" must not find a vehicle that is past a limit on another axis, unless the axis is named too.
    const isJudged = i === 0 || words.includes(folded(row.axis));
    const verdict = row.limit === null ? "no limit" : `${VERDICT_WORDS[row.verdict]} ${row.verdict}`;
    const shown = [row.axis, isJudged && `${verdict} ${row.status}`, isQuiet(row.age) && "quiet", withWhy && row.why];
    const text = folded(` ${shown.filter(Boolean).join(" ")}`);
    return words.every((word) => name.includes(word) || text.includes(` ${word}`));
  });
}

/** What each column is sorted by, with the values that matter most first. */
const SORT_FIELDS = new Map<string, "bound" | "limit" | "largest" | "age">([
  ["bound", "bound"],
  ["limit", "limit"],
  ["worst", "largest"],
  ["age", "age"],
]);

function orderOf(query: URLSearchParams): (a: StreamRow, b: StreamRow) => number {
  const [sort, sign] = [query.get("sort") ?? "", query.has("reversed") ? -1 : 1];
  if (sort === "name") return (a, b) => sign * byName(streamName(a), streamName(b)) || riskiestFirst(a, b);
  const field = SORT_FIELDS.get(sort) ?? "risk";
  const keyOf = (row: StreamRow): number => sign * (row[field] ?? -sign * Number.MAX_VALUE);
  // Ties go by name, so that a vehicle does not move between pages when its instance changes.
  const byVehicle = (a: StreamRow, b: StreamRow): number =>
    (a.vehicle ?? "") < (b.vehicle ?? "") ? -1 : Number(a.vehicle !== b.vehicle);
  return (a, b) => keyOf(b) - keyOf(a) || riskiestFirst(a, b) || byVehicle(a, b);
}

/** A vehicle has one row, for the release that it runs. One that it has left gets another only while it has an alarm. */
function rowKeyOf(row: StreamRow): string {
  if (row.vehicle === null) return `pool ${JSON.stringify([row.context, row.group, row.release])}`;
  return row.nowOn !== undefined && isAlarming(row.verdict)
    ? `left ${JSON.stringify([row.vehicle, row.release])}`
    : `vehicle ${row.vehicle}`;
}

/** The streams of each row of the table. The first is the riskiest of those that are running. */
function* groupsOf<T extends StreamRow>(rows: T[]): Steps<T[][]> {
  const groups = new Map<string, T[]>();
  yield* visit(rows, (row) => {
    const key = rowKeyOf(row);
    const group = groups.get(key);
    if (group === undefined) return groups.set(key, [row]);
    const isRunning = Number(row.nowOn === undefined) - Number(group[0].nowOn === undefined);
    return (isRunning || row.risk - group[0].risk) > 0 ? group.unshift(row) : group.push(row);
  });
  return [...groups.values()];
}

/** A word that is the whole name of a release stands for that release, so that 4.1 does not find 4.10. */
function onNamedReleases<T extends StreamRow>(rows: T[], words: string[]): { rows: T[]; words: string[] } {
  const known = [...new Set(words.length > 0 ? rows.map(({ release }) => release) : [])];
  const named = known.filter((release) => release && words.includes(folded(release)));
  if (named.length === 0) return { rows, words };
  return {
    rows: rows.filter(({ release }) => named.includes(release)),
    words: words.filter((word) => !named.some((release) => folded(release ?? "") === word)),
  };
}

/** A page of the table. `query` may have `search`, `sort`, `reversed`, and `page` or a `stream` that the page must hold. */
export function* selectRows<T extends StreamRow>(
  all: T[],
  query: URLSearchParams,
): Steps<{ paging: Paging; shown: T[][] }> {
  const sought = folded(query.get("search") ?? "").trim();
  const { rows, words } = onNamedReleases(
    all,
    sought.split(/\s+/).filter((word) => /[^✖▲✔]/.test(word)),
  );
  const groups = yield* groupsOf(rows);
  const [own, pooled]: T[][][] = [[], []];
  const named = new Set<T[]>();
  // The reasons have so many words that they are searched only if nothing else matches.
  for (const withWhy of [false, true]) {
    if (own.length + pooled.length > 0) break;
    yield* visit(groups, (group) => {
      if (words.length > 0 && !hasWords(group, words, withWhy)) return;
      const [{ vehicle }] = group;
      if (words.length > 0 && vehicle !== null && folded(vehicle) === sought) named.add(group);
      // One bad vehicle spoils every pool that it is in, and those must not push it down the table.
      (vehicle === null ? pooled : own).push(group);
    });
  }
  const pages = Math.max(1, Math.ceil(Math.max(own.length, pooled.length) / PAGE_ROWS));

  const order = orderOf(query);
  const namedFirst = (a: T[], b: T[]): number => Number(named.has(b)) - Number(named.has(a)) || order(a[0], b[0]);
  const wanted = query.get("stream");
  const linked = wanted ? groups.find((group) => group.some((row) => streamId(row) === wanted)) : undefined;
  const ahead = linked
    ? (linked[0].vehicle === null ? pooled : own).filter((group) => namedFirst(group, linked) < 0).length
    : 0;
  const page = Math.min(pages, Math.max(1, Math.floor(Number(query.get("page"))) || Math.floor(ahead / PAGE_ROWS) + 1));
  const shown: T[][] = [];
  for (const list of [own, pooled])
    shown.push(...(yield* firstOf(list, namedFirst, page * PAGE_ROWS)).slice((page - 1) * PAGE_ROWS));
  return { paging: { matches: own.length + pooled.length, page, pages }, shown };
}
