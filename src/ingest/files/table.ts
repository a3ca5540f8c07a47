import { InputError } from "../../errors.js";
import type { PoseSide } from "../../model/pose.js";
import type { SampleBatch } from "../../model/sample-batch.js";
import { Ambiguity, BadMessage } from "../decode/bad-message.js";
import { isCondition } from "../decode/conditions.js";
import { isErrorField, isOfSide, Role } from "../decode/fields.js";
import { checkSize } from "../decode/message.js";
import type { DecodeOptions } from "../decode/options.js";
import { type Fallback, RecordReader } from "../decode/record.js";
import { decimalMarkOf, looksLikeNumber, NumberColumn } from "./cells.js";
import { type Layout, layoutOf, namesErrors } from "./layout.js";
import { labelsOf } from "./partition.js";
import { type Cell, lineOf, type RowDecoder, type Table, type TableRow } from "./rows.js";
import { SparseRows } from "./sparse.js";
import { SplitValues } from "./split-values.js";
import { headCells, misfitOf, TableRows } from "./table-rows.js";

const SEPARATORS: Record<string, string> = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars" };

/** Decodes a table of errors a row at a time, in the layout that its first rows show. */
export class TableDecoder implements RowDecoder {
  private readonly record: RecordReader;
  private readonly layout: Layout;
  /** Times and errors each have their own, as a spreadsheet may have written them differently. */
  private readonly numbers: (NumberColumn | null)[];
  private readonly split: SplitValues | null;
  private readonly sparse: SparseRows | null;
  private readonly lastUsed: number;
  private readonly fewestCells: number;
  private readonly conditions: (string | null)[] | undefined;
  private readonly rows: TableRows;
  readonly preamble: number;

  constructor(
    head: TableRow[],
    private readonly table: Table,
    private readonly options: DecodeOptions,
    partition: Map<string, string>,
  ) {
    const layout = layoutOf(
      head.map(lineOf),
      table.format,
      options,
      labelsOf(partition, options)?.fields.map(([field]) => field) ?? [],
    );
    const { delimiter, names, preamble } = layout;
    const rows = headCells(head, layout, table.format);
    const filled = rows.filter((cells) => cells.length === names.length);
    const split = new SplitValues({ names, rows, timeTypes: table.timeTypes }, layout.fields, options, partition);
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
    const sparse = new SparseRows(fields, filled, options.keepsConditions);
    this.sparse = sparse.isSparse ? sparse : null;
    this.record = new RecordReader(options, sparse.holdsPoses);
    this.rows = new TableRows(layout, table.format, (fields[0]?.role ?? Role.time) < Role.unit);
    this.lastUsed = fields.findLastIndex(Boolean);
    // In a table with spaces, a missing cell would shift the others.
    const isSpaced = delimiter.trim() === "" && delimiter !== "\t";
    this.fewestCells = isSpaced ? fields.length : Math.max(isAside.lastIndexOf(false), ...split.columns) + 1;
    this.preamble = preamble;
    const isFree = (i: number): boolean => !split.columns.includes(i);
    for (const [i, field] of fields.entries()) if (field === null && isFree(i)) this.record.ignore(names[i].trim());
    if (options.keepsConditions)
      this.conditions = layout.fields.map((field, i) => (isCondition(field) && isFree(i) && names[i].trim()) || null);
  }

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

  get otherRows(): number {
    return this.sparse?.skipped ?? 0;
  }

  decodeLine(line: TableRow, fallback: Fallback, batch: SampleBatch): void {
    if (typeof line === "string") checkSize(line.length, this.options);
    const cells = this.rows.cellsIn(line);
    if (cells === null) return;
    const misfit = typeof line === "string" ? misfitOf(cells, this.fewestCells, this.layout.fields.length) : null;
    if (misfit && !this.hasErrorInPlace(cells as string[], cells.length > this.layout.fields.length)) throw misfit;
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

  flush(fallback: Fallback, batch: SampleBatch): void {
    this.decodeRows(this.sparse?.rest() ?? [], fallback, batch);
  }

  end(): void {
    this.rows.end();
    this.record.end();
  }

  /** With a side, the row is read for that side's pose alone. */
  private decodeRow(cells: Cell[], fallback: Fallback, batch: SampleBatch, side?: PoseSide): void {
    const { fields } = this.layout;
    this.record.clear();
    for (let i = 0; i <= this.lastUsed; i++) {
      const field = fields[i];
      if (field && (side === undefined || isOfSide(field.role, side))) this.record.set(field, cells[i]);
    }
    this.record.finish(fallback, batch, this.conditions && { names: this.conditions, values: cells });
  }

  private decodeRows(rows: Cell[][], fallback: Fallback, batch: SampleBatch): void {
    let first: BadMessage | undefined;
    for (const cells of rows) {
      try {
        for (const side of this.sparse?.sidesIn(cells) ?? []) this.decodeRow(cells, fallback, batch, side);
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
}
