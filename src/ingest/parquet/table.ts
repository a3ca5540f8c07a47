import { type FileHandle, open } from "node:fs/promises";
import { type FileMetaData, parquetMetadataAsync, parquetSchema } from "hyparquet";
import { InputError, messageOf } from "../../errors.js";
import { FileBytes } from "../bags/file-bytes.js";
import type { DecodeOptions } from "../decode/options.js";
import type { Cell, Subject, Table, TableHooks } from "../files/rows.js";
import { ColumnReader } from "./column-reader.js";
import { type Column, cellReader, columnsUnder, holdsNumbers, timeFactorOf } from "./columns.js";

const ROWS_A_BATCH = 4096;

async function metadataOf(file: FileBytes): Promise<FileMetaData> {
  if (file.size < 12 || (await file.read(file.size - 4, 4)).toString() !== "PAR1")
    throw new InputError("it is cut off or still being written, and Parquet cannot be read without its end");
  const slice = async (start: number, end = file.size): Promise<ArrayBuffer> =>
    new Uint8Array(await file.read(start, end - start)).buffer;
  const metadata = await parquetMetadataAsync({ byteLength: file.size, slice });
  if (metadata.row_groups.reduce((rows, group) => rows + group.num_rows, 0n) !== metadata.num_rows)
    throw new Error("its counts of rows disagree");
  return metadata;
}

/** A Parquet file as a table of the columns that its reader needs. */
export function parquetTable(
  path: string,
  subject: Subject,
  { sentinels }: DecodeOptions,
  { onBytes }: TableHooks,
): Table {
  const [timeTypes, unread] = [new Set<string>(), [] as string[]];

  async function* rowsIn(handle: FileHandle): AsyncGenerator<Cell[][]> {
    const { size } = await handle.stat();
    const metadata = await metadataOf(new FileBytes(handle, size));
    const total = Number(metadata.num_rows);
    const all = [...columnsUnder([parquetSchema(metadata)])];
    const uses = subject.usesOf(all.map(({ name }) => name));
    for (const column of all) if (timeFactorOf(column)) timeTypes.add(column.name);
    const readerOf = (column: Column): ColumnReader =>
      new ColumnReader(new FileBytes(handle, size), metadata, column.path);
    let columns = all.filter(({ name }, i) => uses[i] || timeTypes.has(name));
    // Where values are missing, only the other columns tell a sparse export from an outage.
    for (const column of columns.length < all.length ? columns.filter(holdsNumbers) : []) {
      const first = await readerOf(column).take(Math.min(ROWS_A_BATCH, total));
      if (!first.some((value) => value === null || Number.isNaN(value))) continue;
      columns = all.filter((each) => columns.includes(each) || holdsNumbers(each));
      break;
    }
    for (const column of all) if (!columns.includes(column)) unread.push(column.name);
    const cellsOf = columns.map((column) => cellReader(column, uses[all.indexOf(column)] === "name", sentinels));
    const readers = columns.map(readerOf);
    const header = columns.map(({ name }) => name);
    if (total === 0) yield [header];
    for (let done = 0; done < total; done += ROWS_A_BATCH) {
      const count = Math.min(ROWS_A_BATCH, total - done);
      const values: unknown[][] = [];
      for (const reader of readers) values.push(await reader.take(count));
      const rows: Cell[][] = done === 0 ? [header] : [];
      for (let at = 0; at < count; at++) {
        const cells = new Array<Cell>(values.length);
        for (let i = 0; i < cells.length; i++) cells[i] = cellsOf[i](values[i][at]);
        rows.push(cells);
      }
      // Columns that are passed over count too, so that the bar ends full.
      onBytes?.(Math.round((size * (done + count)) / total) - Math.round((size * done) / total));
      yield rows;
    }
  }

  async function* rows(): AsyncGenerator<Cell[][]> {
    const handle = await open(path).catch((error) => {
      throw new InputError(`${path} cannot be opened: ${messageOf(error)}.`);
    });
    try {
      yield* rowsIn(handle);
    } catch (error) {
      const reason = messageOf(error).replace(/\p{C}|\.$/gu, "");
      throw new InputError(
        error instanceof InputError
          ? `${path}: ${reason}.`
          : `${path} is damaged, or Parquet of a rare kind: ${reason}.`,
      );
    } finally {
      await handle.close();
    }
  }

  return { name: path, format: "Parquet", rows: rows(), timeTypes, unread };
}
