import { parse } from "csv-parse/sync";
import { InputError, messageOf, quoted } from "../../errors.js";
import { BadMessage } from "../decode/bad-message.js";
import { plainDecimal } from "../decode/number.js";

/** A space stands for any run of white space, and two for a run of at least two, between names that have spaces. */
export const DELIMITERS = ["\t", ";", ",", "|", "  ", " "];

/** A spreadsheet's error, such as #N/A, #DIV/0! or #WERT!, is the first cell of a row of data, and starts no comment. */
export const COMMENT = /^\s*(#(?!(?:N\/[AD]|NV|[¡¿]?\p{Lu}[\p{Lu}/0]*[!?])(?:[\s,;|]|$))|%|\/\/|```)/u;

export const SUMMARY_ROW = /^\s*((grand |sub)?total|sum|mean|average):?\s*$/i;

export function cellsOf(line: string, delimiter: string): string[] {
  if (delimiter === "  ") return line.trim().split(/\s{2,}/);
  const spaced = delimiter === " ";
  // A unit in brackets belongs to the name before it.
  if (!line.includes('"')) return spaced ? line.trim().split(/\s+(?![\s([])/) : splitAt(line, delimiter);
  try {
    return (
      parse(spaced ? line.trim().replace(/\s+/g, " ") : line, {
        delimiter,
        relax_quotes: true,
        trim: delimiter !== "\t" && !spaced,
      })[0] ?? []
    );
  } catch (error) {
    throw new BadMessage("bad-row", messageOf(error).slice(0, 200));
  }
}

/** `split` leaves compiled code, which is slow for every line of a file. */
function splitAt(line: string, delimiter: string): string[] {
  const cells: string[] = [];
  let from = 0;
  for (let to = line.indexOf(delimiter); to >= 0; to = line.indexOf(delimiter, from)) {
    cells.push(line.slice(from, to));
    from = to + delimiter.length;
  }
  cells.push(line.slice(from));
  return cells;
}

/** The same for guessing at a layout, where a line that cannot be split is simply no fit. */
export function tryCells(line: string, delimiter: string): string[] {
  try {
    return cellsOf(line, delimiter);
  } catch {
    return [];
  }
}

/** It stands in a workbook's cell whose formula has no value. */
export const UNCALCULATED = "#UNCALCULATED!";

export type DecimalMark = "point" | "comma";

const NUMBER_LIKE = /^[+\u2212-]?[\d.,'\s]*\d[.,]?(e[+-]?\d+)?$/i;
/** "1,234" or "1.234": a fraction, or a thousand and more. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const WHOLE = /^\s*[+-]?[1-9]\d{0,2}\s*$/;
const GROUPED = {
  point: /^[+-]?[1-9]\d{0,2}([,'\s]\d{3})+(\.\d*)?$/,
  comma: /^[+-]?[1-9]\d{0,2}([.'\s]\d{3})+(,\d*)?$/,
};

const eitherWay = (text: string): InputError =>
  new InputError(
    `${quoted(text)} may be a fraction or a thousand and more; say which with --decimal comma or --decimal point`,
  );

export const looksLikeNumber = (cell: string): boolean => cell.length < 400 && NUMBER_LIKE.test(cell.trim());

/** The decimal mark that some cell leaves no doubt about, if any does. */
export function decimalMarkOf(cells: string[]): DecimalMark | null {
  const telling = cells.map((cell) => cell.trim()).filter((cell) => looksLikeNumber(cell) && !EITHER.test(cell));
  const count = (pattern: RegExp): number => telling.filter((cell) => pattern.test(cell)).length;
  const [commas, points] = [count(/^[^,]*,[^.,]*$/), count(/^[^.]*\.[^.,]*$/)];
  return commas + points === 0 ? null : commas > points ? "comma" : "point";
}

/** Reads one column's numbers, and learns its decimal mark from the first cell that shows it. */
export class NumberColumn {
  private mark: DecimalMark | null;
  /** Beside whole numbers, or in millimetres, "2.350" may well have a point between its thousands. */
  private mayGroup: boolean;

  constructor(
    head: string[],
    private readonly stated: DecimalMark | null,
    markOfTable: DecimalMark | null,
    likelyGroups: boolean,
  ) {
    this.mark = stated ?? decimalMarkOf(head) ?? markOfTable;
    this.mayGroup = likelyGroups || head.some((cell) => WHOLE.test(cell));
  }

  /** The same as `plain`, but it gives the number itself for the usual cell, which spares it the patterns. */
  read(cell: string): string | number {
    const value = this.mark === "point" ? plainDecimal(cell) : -1;
    return value >= 0 ? value : this.plain(cell);
  }

  plain(cell: string): string {
    if (cell === UNCALCULATED)
      throw new InputError(
        "a formula has never been calculated; open the workbook in a spreadsheet and save it, or write values",
      );
    if (this.mark === null && WHOLE.test(cell)) this.mayGroup = true;
    else if (this.mark === null && /[.,]/.test(cell)) {
      this.mark = decimalMarkOf([cell]);
      if (this.mayGroup && EITHER.test(cell.trim())) throw eitherWay(cell.trim());
    }
    return plainNumber(cell, this.mark, this.stated !== null);
  }
}

/** A number's text with a decimal point and no grouping. What is no number is left for its reader to refuse. */
export function plainNumber(cell: string, mark: DecimalMark | null, isStated = false): string {
  if (mark !== "comma" && !/[,'\s]/.test(cell)) return cell;
  const text = cell.trim();
  if (!looksLikeNumber(text)) return cell;
  if (!isStated && EITHER.test(text) && (mark === null || (mark === "comma" && text.includes(".")))) {
    if (mark === null && text.includes(".")) return text;
    throw eitherWay(text);
  }
  const style = mark ?? decimalMarkOf([text]) ?? "point";
  const ungrouped = GROUPED[style].test(text) ? text.replace(style === "point" ? /[,'\s]/g : /[.'\s]/g, "") : text;
  return style === "comma" ? ungrouped.replace(",", ".") : ungrouped;
}
