import { parse } from "csv-parse/sync";
import { InputError, messageOf, quoted } from "../../errors.js";
import { BadMessage } from "../decode/bad-message.js";

/** A space stands for any run of white space, and two for a run of at least two, between names that have spaces. */
export const DELIMITERS = ["\t", ";", ",", "|", "  ", " "];

export const COMMENT = /^\s*(#|%|\/\/)/;

export function cellsOf(line: string, delimiter: string): string[] {
  if (delimiter === "  ") return line.trim().split(/\s{2,}/);
  const spaced = delimiter === " ";
  // A unit in brackets belongs to the name before it.
  if (!line.includes('"')) return spaced ? line.trim().split(/\s+(?![\s([])/) : line.split(delimiter);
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

/** The same for guessing at a layout, where a line that cannot be split is simply no fit. */
export function tryCells(line: string, delimiter: string): string[] {
  try {
    return cellsOf(line, delimiter);
  } catch {
    return [];
  }
}

export type DecimalMark = "point" | "comma";

const NUMBER_LIKE = /^[+\u2212-]?[\d.,'\s]*\d[.,]?(e[+-]?\d+)?$/i;
/** "1,234" or "1.234": a fraction, or a thousand and more. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = {
  point: /^[+-]?[1-9]\d{0,2}([,'\s]\d{3})+(\.\d*)?$/,
  comma: /^[+-]?[1-9]\d{0,2}([.'\s]\d{3})+(,\d*)?$/,
};

export const looksLikeNumber = (cell: string): boolean => cell.length < 400 && NUMBER_LIKE.test(cell.trim());

/** The decimal mark that some cell leaves no doubt about, if any does. */
export function decimalMarkOf(cells: string[]): DecimalMark | null {
  const telling = cells.map((cell) => cell.trim()).filter((cell) => looksLikeNumber(cell) && !EITHER.test(cell));
  const count = (pattern: RegExp): number => telling.filter((cell) => pattern.test(cell)).length;
  const [commas, points] = [count(/^[^,]*,[^.,]*$/), count(/^[^.]*\.[^.,]*$/)];
  return commas + points === 0 ? null : commas > points ? "comma" : "point";
}

/** A number's text with a decimal point and no grouping. What is no number is left for its reader to refuse. */
export function plainNumber(cell: string, mark: DecimalMark | null): string {
  if (mark !== "comma" && !/[,'\s]/.test(cell)) return cell;
  const text = cell.trim();
  if (!looksLikeNumber(text)) return cell;
  if (EITHER.test(text) && (mark === null || (mark === "comma" && text.includes(".")))) {
    if (mark === null && text.includes(".")) return text;
    throw new InputError(
      `${quoted(text)} may be a fraction or a thousand and more; ${mark ? "write it with a decimal comma" : "say which with --decimal comma or --decimal point"}`,
    );
  }
  const style = mark ?? decimalMarkOf([text]) ?? "point";
  const ungrouped = GROUPED[style].test(text) ? text.replace(style === "point" ? /[,'\s]/g : /[.'\s]/g, "") : text;
  return style === "comma" ? ungrouped.replace(",", ".") : ungrouped;
}
