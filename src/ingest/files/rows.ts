// What every table comes as, whether it is text, Parquet or a sheet of a workbook.
import type { InputWarning } from "../../model/provenance.js";
import type { SampleBatch } from "../../model/sample-batch.js";
import type { DateOrder } from "../decode/dates.js";
import { readNumber } from "../decode/number.js";
import type { DecodeOptions } from "../decode/options.js";
import type { Fallback } from "../decode/record.js";

/** A missing value is empty text. */
export type Cell = string | number;
/** A line of text, or the cells of a format that keeps them apart. */
export type TableRow = string | Cell[];

export interface Table {
  /** The file, and the sheet, for messages. */
  name: string;
  format: "text" | "Parquet" | "a workbook";
  /** Its name, where it is one of several that are read. */
  sheet?: string;
  /** In chunks, of which the first is long enough to show the layout. Parquet's header is its row 0. */
  rows: AsyncIterable<TableRow[]> | Iterable<TableRow[]>;
  /** The columns whose type says that they hold times, which are given in seconds. Known once rows have come. */
  timeTypes?: ReadonlySet<string>;
  /** The columns that the rows leave out. */
  unread?: string[];
  /** The order of day and month, where its dates show it. */
  dateOrder?(head: string[]): Promise<DateOrder | null>;
}

export interface TableHooks {
  /** Text comes with its bytes, as a pipe cannot be read again. */
  onBytes?(count: number, bytes?: Buffer): void;
  /** Told how the input is read, and what is odd about it, a sentence at a time. What bears on the verdict comes with a warning. */
  onNote?(sentence: string, warning?: InputWarning): void;
}

/** Turns the rows of one table, or the lines of JSON, into samples or poses. It throws a BadMessage for one that is bad. */
export interface RowDecoder {
  /** How many rows come before the data. */
  readonly preamble?: number;
  /** How the input is read, once a row has shown it. */
  readonly reading?: string | null;
  readonly unread?: string[];
  /** How many rows of a sparse export held only other columns. */
  readonly otherRows?: number;
  decodeLine(row: TableRow, fallback: Fallback, batch: SampleBatch): void;
  /** Adds the rows that still wait for their other parts. */
  flush?(fallback: Fallback, batch: SampleBatch): void;
  end(): void;
}

/** What a reader wants of a table, so that a sheet or some columns can be chosen, and what reads its rows. */
export interface Subject {
  /** So many of the first rows show the layout. */
  headLines: number;
  decoderFor(head: TableRow[], table: Table, options: DecodeOptions, partition: Map<string, string>): RowDecoder;
  /** The header among these first lines, if they are of such a table. */
  headerIn(head: string[]): string | undefined;
  /** Several sheets under one header are all read. */
  takesSeveral: boolean;
  /** Which of these columns are needed. A name is text, even where it is stored as a number. */
  usesOf(names: string[]): ("name" | "value" | null)[];
}

/** With a fourth decimal, 1.234 cannot be taken for a thousand and more. */
const textOf = (cell: Cell): string =>
  typeof cell === "number" ? String(cell).replace(/\.\d{3}$/, "$&0") : cell.replace(/[\t\r\n"]/g, " ");

/** Cells as a line with tabs. */
export const lineOf = (row: TableRow): string => (typeof row === "string" ? row : row.map(textOf).join("\t"));

export const isFilled = (cell: Cell | undefined): boolean =>
  typeof cell === "number" || (cell !== undefined && cell.trim() !== "");

/** The number in a cell of the first rows, with either decimal mark, or else NaN. */
export const roughNumber = (cell: Cell | undefined): number =>
  readNumber(typeof cell === "string" ? cell.replace(",", ".") : cell) ?? Number.NaN;

/** The filled cells of one column. */
export const columnOf = (rows: Cell[][], index: number): Cell[] => rows.map((cells) => cells[index]).filter(isFilled);
