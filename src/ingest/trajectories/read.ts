import { open } from "node:fs/promises";
import { InputError, messageOf, quoted } from "../../errors.js";
import { Column } from "../../state/column.js";
import { readNumber } from "../decode/number.js";
import type { DecodeOptions } from "../decode/record.js";
import { COMMENT } from "../files/cells.js";
import { pathsLike, recordingsIn } from "../files/folders.js";
import { readLines } from "../files/lines.js";
import type { ReadHooks } from "../files/read-samples.js";
import { lineOf, type Table, type TableRow } from "../files/rows.js";
import { tablesIn } from "../files/tables.js";
import { wantedFor } from "../poses.js";
import { bareForm } from "./bare-rows.js";
import { poseTables, tableForm } from "./pose-table.js";
import { DamagedLine, type Form, Gathered, type Reading, ShortLine } from "./reading.js";
import { RTKLIB_HEADER, rtklibForm } from "./rtklib.js";

const LONGEST_LINE = 100_000;
/** Enough for some seconds of the fastest poses, which show what their stamps are. */
const HEAD_ROWS = 2000;

async function recognize(head: string[], options: DecodeOptions, table: Table, hooks: ReadHooks): Promise<Form> {
  const wanted = wantedFor(options.measures.axes);
  const solution = head.findIndex((line) => RTKLIB_HEADER.test(line));
  if (solution >= 0) return rtklibForm(head[solution], solution, wanted);
  // GnssLogger's files hold sentences too, beside their own fixes.
  const isNmea = head.some((line) => /\$[A-Z]{2}(GGA|RMC),/.test(line));
  const form =
    tableForm(head, options, table, hooks) ??
    (isNmea ? (await import("./nmea.js")).nmeaForm(head, wanted) : bareForm(head, options));
  if (form) return form;
  throw new Error(
    "expected TUM, KITTI, NMEA or RTKLIB poses, or a table whose header names the columns time, x and y, or time, latitude and longitude; add such a header, or rename the columns",
  );
}

async function endsMidLine(path: string): Promise<boolean> {
  if (path === "-" || path.endsWith(".gz")) return false;
  const file = await open(path);
  try {
    const { size } = await file.stat();
    return size > 0 && /[\d.eE+-]/.test((await file.read(Buffer.alloc(1), 0, 1, size - 1)).buffer.toString());
  } finally {
    await file.close();
  }
}

/** A table's rows as lines, with a first chunk that is long enough. */
async function* linesOf({ rows }: Table): AsyncGenerator<string[]> {
  let head: TableRow[] | null = [];
  for await (const chunk of rows) {
    if (head === null) yield chunk.map(lineOf);
    else head = head.concat(chunk);
    if (head === null || head.length < HEAD_ROWS) continue;
    yield head.map(lineOf);
    head = null;
  }
  if (head) yield head.map(lineOf);
}

const lastCellLength = (line: string): number =>
  line.length - 1 - Math.max(...[",", " ", "\t", ";"].map((mark) => line.lastIndexOf(mark)));

/**
 * Reads a whole trajectory, whose form it tells from the first lines. A line that it cannot read is an error, unless
 * it is the last one and cut short, or fails its checksum. The files of a folder are parts of one table.
 */
export async function readTrajectory(path: string, options: DecodeOptions, hooks: ReadHooks): Promise<Reading> {
  const all = new Gathered();
  let form: Form | undefined;
  let [name, header, shortestEnd] = [path, "", Infinity];
  const located = (error: unknown, at?: number): InputError =>
    new InputError(`${name}${at ? `, line ${at}` : ""}: ${messageOf(error)}.`);
  const take = (row: { line: number; text: string }, isLast: boolean, isCut = false): void => {
    try {
      if (isCut) throw new ShortLine("its last number is shorter than any before");
      form?.read(row.text, all);
    } catch (error) {
      const isEnd = isLast && error instanceof ShortLine;
      if (!isEnd && !(error instanceof DamagedLine)) throw located(error, row.line);
      all.skip(isEnd ? "cut off" : "damaged");
      const reason = isEnd ? `the file is cut off: ${messageOf(error)}` : messageOf(error);
      hooks.onBadLine({ file: name, line: row.line, code: "bad-row", reason, text: row.text.slice(0, 1000) });
    }
  };
  let isGuessed = false;
  const onGuess = (): void => {
    if (!isGuessed)
      hooks.onNote?.(`${path} is not UTF-8, and is read as Windows-1252; --encoding names another code page.`);
    isGuessed = true;
  };
  const files = pathsLike(path).flatMap((each) => recordingsIn(each, hooks.onNote));
  if (files.length === 0) throw new InputError(`${path} holds no recording.`);
  for (const file of files) {
    const [table] = await tablesIn(
      file,
      poseTables,
      { ...options, maxMessageBytes: LONGEST_LINE },
      { ...hooks, onGuess },
    );
    const isText = table.format === "text";
    // Each line waits for the next, as only the last may be cut short.
    let held: { line: number; text: string } | undefined;
    let line = 0;
    name = table.name;
    for await (const lines of linesOf(table)) {
      if (line === 0) {
        const dates = options.dates ?? (await table.dateOrder?.(lines)) ?? null;
        const own = { ...options, dates, decimal: isText ? options.decimal : null };
        const isFirst = form === undefined;
        form ??= await recognize(lines, own, table, hooks).catch((error) => Promise.reject(located(error)));
        const last = lines[(form as Form).preamble - 1] ?? "";
        if (!isFirst && last !== header) throw located(`its header is not that of ${files[0]}; give one of the files`);
        header = last;
      }
      for (const text of lines) {
        if (++line <= (form as Form).preamble || !/[^\s,;"]/.test(text) || COMMENT.test(text)) continue;
        if (held) {
          take(held, false);
          shortestEnd = Math.min(shortestEnd, lastCellLength(held.text));
        }
        held = { line, text };
      }
    }
    const mayBeCut = held && isText && all.times.length >= 10 && lastCellLength(held.text) < shortestEnd;
    if (held) take(held, isText, mayBeCut && (await endsMidLine(file)));
  }
  try {
    return all.reading(files.length > 1 ? path : name, (form as Form).end(all));
  } catch (error) {
    throw located(error);
  }
}

/** KITTI's times.txt: a time a line. */
export async function readTimes(path: string): Promise<Float64Array> {
  const times = new Column();
  for await (const lines of readLines(path, 1000)) {
    for (const text of lines.filter((each) => each.trim() !== "")) {
      const time = readNumber(text);
      if (!Number.isFinite(time))
        throw new InputError(`${path}: time ${times.length + 1}, ${quoted(text)}, is not a number.`);
      times.push(time as number);
    }
  }
  return times.view();
}
