import { InputError } from "../../errors.js";
import { BadMessage } from "../decode/bad-message.js";
import { COMMENT, cellsOf, SUMMARY_ROW, tryCells } from "./cells.js";
import type { Layout } from "./layout.js";
import { type Cell, isFilled, lineOf, type Table, type TableRow } from "./rows.js";

/** A quoted cell may hold line breaks, but one stray quote must not swallow the file. */
const MOST_LINES_A_ROW = 20;

const startsWithDigit = (text: string): boolean => text.charCodeAt(0) >= 48 && text.charCodeAt(0) <= 57;

/** The cells of a table's first rows, from which its layout is told. */
export const headCells = (
  head: TableRow[],
  { delimiter, preamble }: Pick<Layout, "delimiter" | "preamble">,
  format: Table["format"],
): Cell[][] =>
  head
    .slice(preamble)
    .map((row) => (typeof row === "string" ? tryCells(row, delimiter) : row))
    .filter((cells) => format === "Parquet" || !COMMENT.test(String(cells[0])));

/** What is wrong with a line that has fewer cells than `fewest`, or filled ones beyond its header's `width`. */
export const misfitOf = (cells: Cell[], fewest: number, width: number): BadMessage | null =>
  cells.length < fewest || (cells.length > width && cells.slice(width).some(isFilled))
    ? new BadMessage("bad-row", `it has ${cells.length} cells, and the header has ${width}`)
    : null;

/** Gives the cells of each row that holds data, in a table of errors or of poses. */
export class TableRows {
  private open: string[] = [];

  /** With `startsWithName`, the first column holds names. */
  constructor(
    private readonly layout: Pick<Layout, "delimiter" | "header">,
    private readonly format: Table["format"],
    private readonly startsWithName: boolean,
  ) {}

  /** Null for a comment, the header, an empty row, or a line in which a quoted cell is still open. */
  cellsIn(given: TableRow): Cell[] | null {
    if (typeof given !== "string" && this.format === "Parquet") return given;
    const line =
      typeof given === "string" && (this.open.length > 0 || given.includes('"')) ? this.wholeRow(given) : lineOf(given);
    if (line === null || line === this.layout.header || this.isFiller(line)) return null;
    const cells = typeof given === "string" ? cellsOf(line, this.layout.delimiter) : given;
    if (!startsWithDigit(line) && SUMMARY_ROW.test(String(cells[0])))
      throw new BadMessage("summary-row", "it sums up the table, and is no sample");
    return cells;
  }

  end(): void {
    if (this.open.length > 0) throw new InputError(`a quote is never closed in the last ${this.open.length} lines`);
  }

  private isFiller(row: string): boolean {
    const first = row.charCodeAt(0);
    if (first >= 48 && first !== 59 && first !== 96 && first !== 124 && first < 128) return false;
    // A vehicle may be called #12.
    const isName = /^#\S/.test(row) && this.startsWithName;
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
