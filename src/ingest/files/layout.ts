import { InputError, quoted } from "../../errors.js";
import { someOf } from "../../model/lists.js";
import { fieldNamed } from "../decode/field-matching.js";
import { commonRole } from "../decode/field-names.js";
import { type Field, type FieldOptions, isErrorField, Role, rolesIn } from "../decode/fields.js";
import { FORMS, hasErrorForm, holdErrors } from "../decode/forms.js";
import { withAxisHint } from "../decode/measures.js";
import { DELIMITERS, tryCells } from "./cells.js";
import { findHeader, isFiller, isValue, type Vocabulary } from "./header.js";
import type { Table } from "./rows.js";

/** How a table of errors is laid out, as told from its first lines. */
export interface Layout {
  delimiter: string;
  names: string[];
  fields: (Field | null)[];
  /** The header as written, and how many lines come before the first row. */
  header: string | null;
  preamble: number;
}

export const namesErrors = (names: string[], options: FieldOptions): boolean =>
  holdErrors(
    names.map((name) => fieldNamed(name, options)),
    options,
  );

/** With no horizontal error, the other measures are all that the rows hold, and none of them is an aside. */
function fieldsOf(names: string[], options: FieldOptions): (Field | null)[] {
  const fields = names.map((name) => fieldNamed(name, options));
  if (hasErrorForm(rolesIn(fields))) return fields;
  return fields.map((field) =>
    field && options.measures.roles.has(field.role) && field.role > Role.odometer
      ? { ...field, isAside: false }
      : field,
  );
}

export const errorNames = (options: FieldOptions): Vocabulary => ({
  meaningsOf: (names) => (namesErrors(names, options) ? fieldsOf(names, options) : null),
});

/** One column of numbers, under any title or none. */
function bareColumn(head: string[], options: FieldOptions): Layout | null {
  const isSingle = (line: string): boolean =>
    isValue(line.trim().replace(/^"(.*)"$/, "$1")) && !/\d\s+\d|,.*,|\..*[.,]|,.*\./.test(line);
  const preamble = head.findIndex((line) => !isFiller(line) && isSingle(line));
  const rows = head.slice(preamble).filter((line) => !isFiller(line));
  if (preamble < 0 || options.column !== null || rows.filter(isSingle).length < 0.9 * rows.length) return null;
  const title = head.slice(0, preamble).findLast((line) => !isFiller(line)) ?? "error";
  // "1,25", "2,31", "3,28" are more likely two columns of whole numbers than one with decimal commas.
  const wholes = rows.map((line) => (line.includes(",") ? Number.parseInt(line, 10) : Number.NaN));
  if (/[,;\t]/.test(title) || (rows.length > 1 && wholes.every((whole, i) => i === 0 || whole > wholes[i - 1])))
    return null;
  const role = fieldNamed(title, options)?.role ?? Role.error;
  if (role !== Role.error || commonRole(title)?.role === Role.heading_error) return null;
  return {
    delimiter: ";",
    names: [title],
    fields: [fieldNamed(title, { ...options, column: title })],
    header: null,
    preamble,
  };
}

/** Refuses columns that lack one which is mapped, or that could be read in two ways. */
function checkFields(fields: (Field | null)[], { fields: mapped, measures }: FieldOptions): void {
  for (const [role, { path }] of Object.entries(mapped)) {
    const number = Role[role as keyof typeof Role];
    if ((number <= Role.odometer || measures.roles.has(number)) && !fields.some((field) => field?.role === number))
      throw new InputError(`there is no column ${quoted(path)}, which the config maps to ${role}`);
  }
  for (const field of fields) {
    const rivals = fields.filter((other) => other && other.role === field?.role);
    if (!field || rivals.some((other) => other && other.rank < field.rank)) continue;
    if (field.problem) throw new InputError(field.problem);
    const twin = rivals.find((other) => other !== field && other?.rank === field.rank);
    if (twin && isErrorField(field))
      throw new InputError(
        `both ${quoted(field.name)} and ${quoted(twin.name)} could be ${field.role < Role.speed ? "the error; name one with --column" : "the same measure; name one under fields in the config file"}`,
      );
  }
}

/** The cells of whichever of the first lines has most, for saying what a file holds. */
export function widestLine(head: string[]): string[] {
  const split = head
    .slice(0, 10)
    .flatMap((line) => DELIMITERS.slice(0, 4).map((delimiter) => tryCells(line, delimiter)));
  const filled = (cells: string[]): number => cells.filter(Boolean).length;
  return split.reduce((most, cells) => (filled(cells) > filled(most) ? cells : most), []);
}

export function noErrorsIn(names: string[], options: FieldOptions): InputError {
  const wanted =
    options.column === null ? `expected ${FORMS}, or name one with --column` : `none is ${quoted(options.column)}`;
  const shown = names.map((name) => withAxisHint(name, options.measures));
  const isPoses = options.column === null && names.some((name) => /^(.*[._ ])?(x|lat|latitude)$/i.test(name.trim()));
  return new InputError(
    `the columns are ${someOf(shown, 20)}; ${wanted}${isPoses ? "; give poses as --truth and --estimate" : ""}`,
  );
}

/** `labels` are the fields that the file's folders give. */
export function layoutOf(head: string[], format: Table["format"], options: FieldOptions, labels: Field[]): Layout {
  const header = findHeader(head, errorNames(options), format);
  const layout = header
    ? { ...header, header: header.line, fields: fieldsOf(header.names, options) }
    : bareColumn(head, options);
  if (layout !== null) {
    checkFields([...layout.fields, ...labels], options);
    return layout;
  }
  const names = widestLine(head);
  if (names.every(isValue))
    throw new InputError("it has several columns and no header; add one that names them, such as time,error");
  throw noErrorsIn(names, options);
}
