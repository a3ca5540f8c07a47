// Finds a table's header among its titles and comments, and a row of units below it.

import { parseName } from "../decode/field-names.js";
import { type Field, isErrorField, Role } from "../decode/fields.js";
import { readNumber, readUnbounded } from "../decode/number.js";
import { scaleNamed } from "../decode/time-scales.js";
import { COMMENT, DELIMITERS, looksLikeNumber, tryCells, UNCALCULATED } from "./cells.js";
import type { Table } from "./rows.js";

export interface Header {
  delimiter: string;
  /** With the units from a row below. */
  names: string[];
  /** The header as written, and how many lines come before the first row. */
  line: string;
  preamble: number;
  /** The share of the first rows that have their numbers where it says. */
  share: number;
}

export type Meaning = Pick<Field, "role" | "units" | "isAside">;

/** A kind of table. */
export interface Vocabulary {
  /** What each of these names means, or null if they are no header of this kind. */
  meaningsOf(names: string[], isComment: boolean): (Meaning | null)[] | null;
  /** Whether the names may have other delimiters between them than the rows have. */
  mixesDelimiters?: boolean;
}

const ROWS_TRIED = 20;
/** Trying every delimiter on a longer line is slow, so only the first few lines may be such a header. */
const LONG_HEADER = 20_000;
const FIRST_LINES = 5;

const TYPE_NAME = /^(float|double|real|number|numeric|decimal|u?int|integer)\d*$/;

export const isValue = (cell: string | undefined): boolean =>
  cell !== undefined && (looksLikeNumber(cell) || cell === UNCALCULATED || readUnbounded(cell) !== undefined);
export const isFiller = (line: string): boolean => COMMENT.test(line) || !/[^\s,;|]/.test(line);

/** A second header row of units, such as "s, cm", is folded into the names. */
function withUnitRow(names: string[], meanings: (Meaning | null)[], next: string[], kind: Vocabulary): string[] | null {
  const units = next.map((cell) =>
    cell
      .trim()
      .replace(/^[([](.*)[)\]]$/, "$1")
      .toLowerCase(),
  );
  const roles = meanings.map((meaning) => meaning?.role ?? -1);
  const measures = units.filter((_, i) => roles[i] >= Role.time);
  const hasKnownUnit = meanings.some((meaning, i) => roles[i] >= Role.error && meaning?.units.has(units[i]));
  const isUnit = (i: number): boolean =>
    /\p{L}|°/u.test(units[i] ?? "") && !isValue(units[i]) && !TYPE_NAME.test(units[i]);
  // With no known unit, it is a row with no figure at all, which either says something or names no vehicle.
  const isHeading =
    names.length > 1 &&
    next.length === names.length &&
    measures.length > 0 &&
    !measures.some((cell) => /\d/.test(cell) || readUnbounded(cell) === Infinity) &&
    (measures.some((cell) => readNumber(cell) === undefined) ||
      /^-?$/.test(units[roles.indexOf(Role.vehicle)] ?? "x")) &&
    kind.meaningsOf(next, false) === null;
  const isDashes = units.length > 1 && units.includes("-") && units.every((unit) => /^-?$/.test(unit));
  if (!isHeading && !hasKnownUnit && !isDashes) return null;
  return names.map((name, i) => {
    const kept = scaleNamed(parseName(name).unit ?? "") ? name.trim() : parseName(name).stem;
    return roles[i] >= Role.time && isUnit(i) ? `${kept} (${units[i]})` : name;
  });
}

/** In a row of units with spaces between them, brackets stand alone. */
const unitCells = (line: string, delimiter: string): string[] =>
  delimiter === " " ? (line.match(/\([^)]*\)|\[[^\]]*\]|\S+/g) ?? []) : tryCells(line, delimiter);

/** The line and delimiter that name the columns of a kind, and that the most rows below agree with. A title may name some too. */
export function findHeader(head: string[], kind: Vocabulary, format: Table["format"]): Header | null {
  if (format === "Parquet") {
    const names = head[0].split("\t");
    return kind.meaningsOf(names, false) && { delimiter: "\t", names, line: head[0], preamble: 1, share: 1 };
  }
  const delimiters = format === "text" ? DELIMITERS : ["\t"];
  let best: Header | null = null;
  let bestScore = -1;
  for (const [at, line] of head.entries()) {
    if (!/\p{L}/u.test(line) || line.length > LONG_HEADER * (at < FIRST_LINES ? 25 : 1)) continue;
    const isComment = COMMENT.test(line);
    for (const own of delimiters) {
      const written = tryCells(line.replace(COMMENT, ""), own);
      const asWritten = kind.meaningsOf(written, isComment);
      if (asWritten === null) continue;
      const below = head[at + 1] ?? "";
      const cells = unitCells(below.replace(COMMENT, ""), own);
      // A comment or a rule below the header is no row of units, unless it has a cell for each column.
      const next = cells.length === written.length || !isFiller(below) ? cells : [];
      const withUnits = withUnitRow(written, asWritten, next, kind);
      const names = withUnits ?? written;
      const meanings = kind.meaningsOf(names, isComment) ?? asWritten;
      const preamble = at + (withUnits ? 2 : 1);
      const rows = head
        .slice(preamble)
        .filter((row) => !isFiller(row))
        .slice(0, ROWS_TRIED);
      const isWide = (each: string): boolean => rows.some((row) => tryCells(row, each).length === names.length);
      const delimiter = (kind.mixesDelimiters && [own, ...delimiters].find(isWide)) || own;
      const fits = (row: string): boolean => {
        const cells = tryCells(row, delimiter);
        return (
          // Where a value fills its column, two spaces no longer part it from the next.
          (delimiter !== "  " || cells.length === names.length) &&
          !cells.slice(names.length).some((cell) => cell.trim()) &&
          meanings.every((meaning, i) => !isErrorField(meaning) || isValue(cells[i]))
        );
      };
      const share = rows.length === 0 ? 0 : rows.filter(fits).length / rows.length;
      // Rows of numbers above it make a line a footer or a repeated header, not the first.
      const late = head.slice(0, at).some((row) => !isFiller(row) && fits(row));
      const known = meanings.filter((meaning) => meaning && !(kind.mixesDelimiters && meaning.isAside)).length;
      const score = (late ? 0 : 1000 * share + 1) + (isComment ? 0 : 20) + known;
      if (score > bestScore) [best, bestScore] = [{ delimiter, names, line, preamble, share }, score];
    }
    if (bestScore > 1020) break;
  }
  return best;
}
