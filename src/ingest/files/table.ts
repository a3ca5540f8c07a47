import { InputError } from "../../errors.js";
import type { SampleBatch } from "../../model/sample-batch.js";
import { Ambiguity, BadMessage } from "../decode/bad-message.js";
import { isCondition } from "../decode/conditions.js";
import { isErrorField, Role } from "../decode/fields.js";
import { checkSize } from "../decode/message.js";
import { readNumber } from "../decode/number.js";
import { type DecodeOptions, type Fallback, type Labels, RecordReader } from "../decode/record.js";
import { epochSeconds, parseIsoTime } from "../decode/time.js";
import { COMMENT, cellsOf, decimalMarkOf, looksLikeNumber, NumberColumn, SUMMARY_ROW, tryCells } from "./cells.js";
import { type Layout, layoutOf, namesErrors } from "./layout.js";
import { type Cell, lineOf, type Table, type TableRow } from "./rows.js";
import { SparseRows } from "./sparse.js";
import { SplitValues } from "./split-values.js";

/** A quoted cell may hold line breaks, but one stray quote must not swallow the file. */
const MOST_LINES_A_ROW = 20;

function checkIsSample(firstCell: string): void {
  if (!(firstCell.charCodeAt(0) >= 48 && firstCell.charCodeAt(0) <= 57) && SUMMARY_ROW.test(firstCell))
    throw new BadMessage("summary-row", "it sums up the table, and is no sample");
}

const SEPARATORS: Record<string, string> = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars" };

/** Decodes a table of errors a row at a time, in the layout that its first rows show. */
export class TableDecoder {
  private readonly record: RecordReader;
  private readonly layout: Layout;
  /** Times and errors each have their own, as a spreadsheet may have written them differently. */
  private readonly numbers: (NumberColumn | null)[];
  private readonly split: SplitValues | null;
  private readonly sparse: SparseRows | null;
  private readonly lastUsed: number;
  private readonly fewestCells: number;
  private readonly conditions: (string | null)[] | undefined;
  private linesToSkip: number;
  private open: string[] = [];

  constructor(
    head: TableRow[],
    private readonly table: Table,
    private readonly options: DecodeOptions,
    partition: Map<string, string>,
    labels: Labels | undefined,
  ) {
    this.record = new RecordReader(options);
    const layout = layoutOf(head.map(lineOf), table.format, options, labels?.fields.map(([field]) => field) ?? []);
    const { delimiter, names, preamble } = layout;
    const rows = head.slice(preamble).map((row) => (typeof row === "string" ? tryCells(row, delimiter) : row));
    const filled = rows.filter((cells) => cells.length === names.length);
    const sample = rows.filter((cells) => !COMMENT.test(String(cells[0])) || table.format === "Parquet");
    const split = new SplitValues(
      { names, rows: sample, timeTypes: table.timeTypes },
      layout.fields,
      options,
      partition,
    );
    const { fields } = split;
    this.layout = { ...layout, fields };
    this.split = split.isNeeded ? split : null;
    const columns = fields.map((field, i) =>
      field && field.role >= Role.time ? rows.map((cells) => cells[i]).filter((cell) => typeof cell === "string") : [],
    );
    const isAside = fields.map((field) => field === null || field.isAside === true);
    const mark = decimalMarkOf(columns.filter((_, i) => !isAside[i]).flat());
    this.numbers = fields.map((field, i) =>
      field && field.role >= Role.time
        ? new NumberColumn(
            columns[i],
            options.decimal ?? (isAside[i] ? (decimalMarkOf(columns[i]) ?? mark ?? "point") : null),
            mark,
            field.factor === 0.001 && field.role > Role.time && delimiter !== ",",
          )
        : null,
    );
    const sparse = new SparseRows(fields, filled, (cell) => this.secondsOf(cell), options.keepsConditions);
    this.sparse = sparse.isSparse ? sparse : null;
    this.lastUsed = fields.findLastIndex(Boolean);
    // In a table with spaces, a missing cell would shift the others.
    const isSpaced = delimiter.trim() === "" && delimiter !== "\t";
    this.fewestCells = isSpaced ? fields.length : Math.max(isAside.lastIndexOf(false), ...split.columns) + 1;
    this.linesToSkip = preamble;
    const isFree = (i: number): boolean => !split.columns.includes(i);
    for (const [i, field] of fields.entries()) if (field === null && isFree(i)) this.record.ignore(names[i].trim());
    if (options.keepsConditions)
      this.conditions = layout.fields.map((field, i) => (isCondition(field) && isFree(i) && names[i].trim()) || null);
  }

  /** How the table is read, once a row has shown it. */
  get reading(): string | null {
    const { delimiter, fields } = this.layout;
    const ofText = fields.length === 1 ? "one column" : `a table with ${SEPARATORS[delimiter] ?? "spaces"}`;
    const form = this.table.format === "text" ? ofText : this.table.format;
    const joined = this.sparse?.isSplit ? ", its sparse rows joined" : "";
    return this.record.reading && `${form}${joined}; ${this.record.reading}`;
  }

  get unread(): string[] {
    return this.record.unread;
  }

  /** How many rows of a sparse export held only other columns. */
  get otherRows(): number {
    return this.sparse?.skipped ?? 0;
  }

  decodeLine(line: TableRow, fallback: Fallback, batch: SampleBatch): void {
    if (this.linesToSkip > 0) this.linesToSkip--;
    else if (typeof line === "string") this.decodeText(line, fallback, batch);
    else if (this.table.format === "Parquet") this.decodeCells(line, fallback, batch);
    else {
      const text = lineOf(line);
      if (text === this.layout.header || this.isFiller(text)) return;
      checkIsSample(String(line[0]));
      this.decodeCells(line, fallback, batch);
    }
  }

  private decodeText(line: string, fallback: Fallback, batch: SampleBatch): void {
    checkSize(line.length, this.options);
    const row = this.open.length > 0 || line.includes('"') ? this.wholeRow(line) : line;
    if (row === null || row === this.layout.header || this.isFiller(row)) return;
    const { delimiter, fields } = this.layout;
    const cells = cellsOf(row, delimiter);

    const isLong = cells.length > fields.length && cells.slice(fields.length).some((cell) => cell.trim());
    const misfit =
      cells.length < this.fewestCells || isLong
        ? new BadMessage("bad-row", `it has ${cells.length} cells, and the header has ${fields.length}`)
        : null;
    if (misfit && !this.hasErrorInPlace(cells, isLong)) throw misfit;
    checkIsSample(cells[0]);
    this.decodeCells(cells, fallback, batch);
    if (misfit) throw misfit;
  }

  private decodeCells(cells: Cell[], fallback: Fallback, batch: SampleBatch): void {
    for (let i = 0; i <= this.lastUsed; i++) {
      const column = this.numbers[i];
      const cell = cells[i] ?? "";
      if (column && typeof cell === "string") cells[i] = this.split ? column.plain(cell) : column.read(cell);
    }
    this.split?.join(cells, this.options.sentinels);
    try {
      if (this.sparse === null) this.decodeRow(cells, fallback, batch);
      else this.decodeRows(this.sparse.take(cells), fallback, batch);
    } catch (error) {
      if (!(error instanceof BadMessage && namesErrors(cells.filter(Boolean).map(String), this.options))) throw error;
      throw new InputError("a second header differs from the first; give each table a file of its own");
    }
  }

  /** Adds the rows of a sparse export that still wait for their other parts. */
  flush(fallback: Fallback, batch: SampleBatch): void {
    this.decodeRows(this.sparse?.rest() ?? [], fallback, batch);
  }

  end(): void {
    if (this.open.length > 0) throw new InputError(`a quote is never closed in the last ${this.open.length} lines`);
    this.record.end();
  }

  private decodeRow(cells: Cell[], fallback: Fallback, batch: SampleBatch): void {
    const { fields } = this.layout;
    this.record.clear();
    for (let i = 0; i <= this.lastUsed; i++) {
      const field = fields[i];
      if (field) this.record.set(field, cells[i]);
    }
    this.record.finish(fallback, batch, this.conditions && { names: this.conditions, values: cells });
  }

  private decodeRows(rows: Cell[][], fallback: Fallback, batch: SampleBatch): void {
    let first: BadMessage | undefined;
    for (const cells of rows) {
      try {
        this.decodeRow(cells, fallback, batch);
      } catch (error) {
        if (!(error instanceof BadMessage) || error instanceof Ambiguity) throw error;
        first ??= error;
      }
    }
    if (first) throw first;
  }

  /** Whether a row with too few or too many cells went wrong only after its error, as by a comma in a last note. */
  private hasErrorInPlace(cells: string[], isLong: boolean): boolean {
    const { delimiter, fields } = this.layout;
    const last = fields.findLastIndex((field, i) => isErrorField(field) && i < cells.length);
    if (!(delimiter in SEPARATORS) && !isLong) return false;
    if (
      last < 0 ||
      fields.some(
        (field, i) =>
          i > last && (field?.role === Role.vehicle || field?.role === Role.release || field?.role === Role.unit),
      )
    )
      return false;
    if (!fields.every((field, i) => i > last || !isErrorField(field) || looksLikeNumber(cells[i]))) return false;
    if (!isLong) return true;
    const spilled = cells.slice(last + 1, last + 2).concat(cells.slice(fields.length - 1));
    return last < fields.length - 1 && !spilled.some(looksLikeNumber);
  }

  private secondsOf(cell: Cell): number {
    const value = readNumber(cell);
    const factor = this.layout.fields.find((field) => field?.role === Role.time)?.factor ?? null;
    if (value === undefined) return parseIsoTime(String(cell), this.options.dates);
    return factor === null ? epochSeconds(value) || value : value * factor;
  }

  private isFiller(row: string): boolean {
    const first = row.charCodeAt(0);
    if (first >= 48 && first !== 59 && first !== 96 && first !== 124 && first < 128) return false;
    // A vehicle may be called #12.
    const isName = /^#\S/.test(row) && (this.layout.fields[0]?.role ?? Role.time) < Role.unit;
    return !/[^\s,;|"]/.test(row) || (COMMENT.test(row) && !isName);
  }

  /** The row that this line ends, or null while a quoted cell is still open. */
  private wholeRow(line: string): string | null {
    if (this.open.length === 0 && COMMENT.test(line)) return line;
    const row = [...this.open, line].join("\n");
    const isOpen = /(^|[,;\t| ])"[^"]*$/.test(row.replace(/(^|[,;\t| ])"(?:[^"]|"")*"(?!")/g, "$1"));
    this.open = isOpen ? [...this.open, line] : [];
    if (this.open.length > MOST_LINES_A_ROW)
      throw new InputError(`a quote that opens ${MOST_LINES_A_ROW} lines earlier is never closed`);
    return isOpen ? null : row;
  }
}
