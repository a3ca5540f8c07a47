import { basename } from "node:path";
import { InputError } from "../../errors.js";
import { someOf } from "../../model/lists.js";
import { SampleBatch } from "../../model/sample-batch.js";
import { Ambiguity, BadMessage } from "../decode/bad-message.js";
import { DecoderMemory } from "../decode/decoder-memory.js";
import { withAxisHint } from "../decode/measures.js";
import type { DecodeOptions } from "../decode/options.js";
import { type Fallback, MAX_NAME_LENGTH } from "../decode/record.js";
import type { InputTracker } from "./bookmark.js";
import { COMMENT } from "./cells.js";
import { errorTables } from "./error-tables.js";
import { partitionOf } from "./folders.js";
import { JsonDecoder } from "./json-text.js";
import { looksCutShort } from "./last-line.js";
import { labelsOf } from "./partition.js";
import { lineOf, type RowDecoder, type Subject, type Table, type TableHooks, type TableRow } from "./rows.js";
import { tablesIn } from "./tables.js";

export interface BadLine {
  file: string;
  line: number;
  code: string;
  reason: string;
  text: string;
}

export interface ReadHooks extends TableHooks {
  onBadLine(bad: BadLine): void;
  /** Told of the columns or keys that played no part. */
  onUnread?(names: string[]): void;
  /** The vehicle where the rows name none; by default the file's name. */
  vehicle?: string;
  refusalOf?: Fallback["refusalOf"];
  /** Lines that it has seen in an earlier run give no samples. */
  tracker?: InputTracker;
  /** What an earlier run knew, for an input that may go on where that one stopped. */
  memory?: DecoderMemory;
}

/** A file's name without its folder and endings, which names the vehicle where the rows do not. */
export const vehicleNameOf = (path: string): string =>
  path === "-" ? "stdin" : basename(path).replace(/(?<=.)(\.[a-z]\w{1,6})?(\.gz)?$/i, "");

/** The first line of JSON, or null for a table. */
function jsonStart(head: TableRow[]): string | null {
  const lines = head.filter((row): row is string => typeof row === "string" && row.trim() !== "" && !COMMENT.test(row));
  // A capture may begin in the middle of a line, so the second line has a say too.
  return lines.slice(0, 2).some((line) => /^\s*(\{|\[\s*([{[\]]|$))/.test(line)) ? lines[0] : null;
}

/** Says what was skipped, if anything was. */
function skippedNote(counts: Record<string, number>): string | null {
  const parts = Object.entries(counts).flatMap(([what, count]) =>
    count > 0 ? [`${what}: ${count.toLocaleString("en-US")}`] : [],
  );
  return parts.length === 0 ? null : parts.join("; ");
}

const UNREAD_SHOWN = 20;
const LINES_COMPARED = 8;

export function noteUnread(
  path: string,
  names: string[],
  { measures, keepsConditions }: DecodeOptions,
  hooks: Partial<ReadHooks>,
): void {
  if (names.length === 0) return;

  const hints = names.map((name) => withAxisHint(name, measures));
  hooks.onUnread?.(names);
  hooks.onNote?.(
    `${path}: ${keepsConditions ? "" : "not read, so "}no verdict covers: ${someOf(hints, UNREAD_SHOWN)}.`,
  );
}

/** Streams the samples and poses of JSON, or of a table in any format; "-" is standard input. */
export async function* readSamples(
  path: string,
  options: DecodeOptions,
  hooks: ReadHooks,
  subject = errorTables(options),
): AsyncGenerator<SampleBatch> {
  const unended: string[] = [];
  // A last line with no line break may be half written. A later run can go on there, and half a position is a wild one.
  const mayBeCut = (hooks.tracker && path !== "-") || options.side;
  const onUnended = mayBeCut ? (line: string) => unended.push(line) : undefined;
  const own = hooks.vehicle ?? vehicleNameOf(path);
  for (const table of await tablesIn(path, subject, options, { ...hooks, onUnended })) {
    const vehicle = (table.sheet === undefined ? own : `${own}/${table.sheet}`).slice(0, MAX_NAME_LENGTH);
    yield* samplesOf({ table, subject, partition: partitionOf(path), unended }, options, { ...hooks, vehicle });
  }
  hooks.tracker?.end();
}

interface OpenTable {
  table: Table;
  subject: Subject;
  partition: Map<string, string>;
  /** It gets the last line, if that has no line break, once the others have been read. */
  unended: string[];
}

async function* samplesOf(
  { table, subject, partition, unended }: OpenTable,
  options: DecodeOptions,
  hooks: ReadHooks & { vehicle: string },
): AsyncGenerator<SampleBatch> {
  const [path, labels, { vehicle, refusalOf }] = [table.name, labelsOf(partition, options), hooks];
  const memory = hooks.memory ?? new DecoderMemory();
  const fallback: Fallback = { vehicle: () => vehicle, time: () => Number.NaN, refusalOf, labels, memory };
  let decoder: RowDecoder | undefined;
  let firstRow = 0;
  let [line, lastKnown, badLines, invalid] = [table.format === "Parquet" ? -1 : 0, 0, 0, 0];
  let isDescribed = false;
  let dates = options.dates;
  const note = (sentence: string): void => hooks.onNote?.(`${path}: ${sentence}.`);
  const located = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw error instanceof InputError || error instanceof Ambiguity
        ? new InputError(
            `${path}${line > 0 ? `, ${table.format === "text" ? "line" : "row"} ${line}` : ""}: ${error.message}.`,
          )
        : error;
    }
  };
  const report = (error: unknown, row: TableRow): void => {
    if (!(error instanceof BadMessage) || error instanceof Ambiguity) throw error;
    if (line <= lastKnown) return;
    badLines++;
    const [reason, text] = options.dropsPositions ? [error.redacted, ""] : [error.message, lineOf(row).slice(0, 1000)];
    hooks.onBadLine({ file: path, line, code: error.code, reason, text });
  };
  const decodeAll = (lines: TableRow[]): SampleBatch => {
    const [batch, known] = [new SampleBatch(), new SampleBatch()];
    batch.reserve(lines.length);
    if (decoder === undefined && lines.some((row) => lineOf(row).trim() !== "")) {
      const [json, own] = [jsonStart(lines), { ...options, dates }];
      decoder = json === null ? subject.decoderFor(lines, table, own, partition) : new JsonDecoder(json, own);
      firstRow = line + (decoder.preamble ?? 0);
    }
    for (const text of lines) {
      if (line++ < firstRow) continue;
      const before = batch.records + known.records;
      try {
        // Lines that an earlier run took in are decoded all the same, as a row or object may go on past them.
        decoder?.decodeLine(text, fallback, line > lastKnown ? batch : known);
      } catch (error) {
        if (error instanceof BadMessage && batch.records + known.records === before) memory.damage.add(error, null);
        report(error, text);
      }
    }

    return batch;
  };
  const decodeRest = (): SampleBatch => {
    const batch = new SampleBatch();
    try {
      if (line > lastKnown) decoder?.flush?.(fallback, batch);
    } catch (error) {
      report(error, "");
    }
    decoder?.end();
    return batch;
  };
  const noted = (batch: SampleBatch): SampleBatch => {
    for (let i = 0; i < batch.length; i++) if (!batch.isValid(i)) invalid++;
    if (!isDescribed && decoder?.reading)
      note(`${decoder.reading}${dates && /as dates|the date of/.test(decoder.reading) ? `, ${dates}` : ""}`);
    isDescribed = Boolean(decoder?.reading);
    return batch;
  };
  let latest: TableRow[] = [];
  for await (const lines of table.rows) {
    if (decoder === undefined) dates ??= (await table.dateOrder?.(lines.map(lineOf))) ?? null;
    lastKnown = line + (hooks.tracker?.advance(lines.map(lineOf)) ?? 0);
    // The input has started again, and will teach the decoder the same once more.
    if (line === 0 && lastKnown > 0) memory.clear();
    latest = [...latest, ...lines.slice(-LINES_COMPARED)].slice(-LINES_COMPARED);
    yield noted(located(() => decodeAll(lines)));
  }
  const [text] = unended;
  const isCut = text !== undefined && looksCutShort(text, latest.map(lineOf));
  if (isCut && hooks.tracker)
    note(`line ${line + 1} looks half written, and is left for the next run; if it is whole, end it with a line break`);
  else if (isCut) {
    line++;
    report(new BadMessage("bad-row", "the file is cut off: its last line is shorter than those before"), text);
  } else if (text !== undefined) {
    lastKnown = line + Number(hooks.tracker?.takeUnended(text) ?? 0);
    yield noted(located(() => decodeAll([text])));
  }
  const rest = noted(located(decodeRest));
  if (rest.records > 0) yield rest;
  const skipped = skippedNote({
    "bad lines": badLines,
    "samples with no whole error": invalid,
    "rows skipped for holding only other columns": decoder?.otherRows ?? 0,
  });
  if (skipped !== null) note(skipped);
  noteUnread(path, [...(decoder?.unread ?? []), ...(table.unread ?? []), ...(labels?.names ?? [])], options, hooks);
}
