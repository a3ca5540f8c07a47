import { InputError } from "../../errors.js";
import type { SampleBatch } from "../../model/sample-batch.js";
import { BadMessage } from "../decode/bad-message.js";
import { Role } from "../decode/fields.js";
import { checkSize } from "../decode/message.js";
import { type DecodeOptions, type Fallback, RecordReader } from "../decode/record.js";
import { COMMENT, cellsOf, type DecimalMark, decimalMarkOf, plainNumber, tryCells } from "./cells.js";
import { type Layout, layoutOf, namesErrors } from "./layout.js";

/** A quoted cell may hold line breaks, but one stray quote must not swallow the file. */
const MOST_LINES_A_ROW = 20;

const SUMMARY_ROW = /^\s*((grand |sub)?total|sum|mean|average):?\s*$/i;

/** Decodes a table a line at a time, in the layout that its first lines show. */
export class TableDecoder {
  private readonly record: RecordReader;
  private readonly layout: Layout;
  /** The marks of times and of errors, which a spreadsheet may have written differently. */
  private readonly marks: (DecimalMark | null)[];
  private readonly lastUsed: number;
  private linesToSkip: number;
  private open: string[] = [];

  constructor(
    head: string[],
    private readonly options: DecodeOptions,
  ) {
    this.record = new RecordReader(options);
    this.layout = layoutOf(head, options);
    const { delimiter, fields, preamble } = this.layout;
    const rows = head.slice(preamble).map((line) => tryCells(line, delimiter));
    const columns = fields.map((field, i) =>
      field && field.role >= Role.time ? rows.map((cells) => cells[i] ?? "") : [],
    );
    this.marks = columns.map((cells) => options.decimal ?? decimalMarkOf(cells) ?? decimalMarkOf(columns.flat()));
    this.lastUsed = fields.findLastIndex(Boolean);
    this.linesToSkip = preamble;
  }

  decodeLine(line: string, fallback: Fallback, batch: SampleBatch): void {
    if (this.linesToSkip > 0) {
      this.linesToSkip--;
      return;
    }
    checkSize(line.length, this.options);
    const row = this.open.length > 0 || line.includes('"') ? this.wholeRow(line) : line;
    if (row === null || row === this.layout.header || this.isFiller(row)) return;
    const { delimiter, fields } = this.layout;
    const cells = cellsOf(row, delimiter);
    // In a table with spaces, a missing cell would shift the others.
    const least = delimiter.trim() === "" && delimiter !== "\t" ? fields.length : this.lastUsed + 1;
    if (
      cells.length < least ||
      (cells.length > fields.length && cells.slice(fields.length).some((cell) => cell.trim()))
    ) {
      throw new BadMessage("bad-row", `it has ${cells.length} cells, and the header has ${fields.length}`);
    }
    if (SUMMARY_ROW.test(cells[0])) throw new BadMessage("summary-row", "it sums up the table, and is no sample");
    this.record.clear();
    for (let i = 0; i <= this.lastUsed; i++) {
      const field = fields[i];
      if (field) this.record.set(field, field.role >= Role.time ? plainNumber(cells[i], this.marks[i]) : cells[i]);
    }
    try {
      this.record.finish(fallback, batch);
    } catch (error) {
      if (!(error instanceof BadMessage && namesErrors(cells, this.options))) throw error;
      throw new InputError("a second header differs from the first; give each table a file of its own");
    }
  }

  end(): void {
    if (this.open.length > 0) throw new InputError(`a quote is never closed in the last ${this.open.length} lines`);
  }

  private isFiller(row: string): boolean {
    const first = row.charCodeAt(0);
    if (first >= 48 && first !== 59 && first !== 124 && first < 128) return false;
    // A vehicle may be called #12, and a spreadsheet's missing value is #N/A.
    const isName = /^#\S/.test(row) && ((this.layout.fields[0]?.role ?? Role.time) < Role.unit || /^#N\/A/.test(row));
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
