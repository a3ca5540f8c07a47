import { stat } from "node:fs/promises";
import { type DateOrder, dateOrderIn } from "../decode/dates.js";
import type { DecodeOptions } from "../decode/options.js";
import { COMMENT } from "./cells.js";
import { fileKind } from "./file-kind.js";
import { sheetOf } from "./folders.js";
import { readLines, type TextOptions } from "./lines.js";
import { lineOf, type Subject, type Table, type TableHooks, type TableRow } from "./rows.js";

type Hooks = TableHooks & Pick<TextOptions, "onUnended">;

/** The order of day and month that a table shows, however far down. A pipe can be judged only by its first lines. */
async function dateOrderOf(head: string[], again: Table["rows"]): Promise<DateOrder | null> {
  // A title's date may be in another style than the rows'.
  const orderIn = (rows: TableRow[]) =>
    dateOrderIn(rows.map(lineOf).filter((line) => !COMMENT.test(line) && /^[^a-z]*$|[,;\t|].*\d/i.test(line)));
  const order = orderIn(head);
  if (order !== "either") return order;
  for await (const rows of again) {
    const later = orderIn(rows);
    if (later !== null && later !== "either") return later;
  }
  return null;
}

/** The tables in a file; "-" is standard input. A format's library loads when the format is met. */
export async function tablesIn(path: string, subject: Subject, options: DecodeOptions, hooks: Hooks): Promise<Table[]> {
  const { file, sheet } = sheetOf(path);
  if (fileKind(file) === "workbook") {
    const tables = await (await import("../workbook/sheets.js")).sheetsIn(file, sheet, subject, hooks);
    return tables.map((table) => ({ ...table, dateOrder: (head) => dateOrderOf(head, table.rows) }));
  }
  if (fileKind(path) === "parquet") {
    const { parquetTable } = await import("../parquet/table.js");
    const again = parquetTable(path, subject, options, {}).rows;
    return [{ ...parquetTable(path, subject, options, hooks), dateOrder: (head) => dateOrderOf(head, again) }];
  }
  const text = { encoding: options.encoding, longest: options.maxMessageBytes, headLines: subject.headLines };
  async function* again(): AsyncGenerator<string[]> {
    if (path !== "-" && (await stat(path)).isFile()) yield* readLines(path, text);
  }
  const rows = readLines(path, { ...hooks, ...text });
  return [{ name: path, format: "text", rows, dateOrder: (head) => dateOrderOf(head, again()) }];
}
