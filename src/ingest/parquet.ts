import { type FileHandle, open } from "node:fs/promises";
import { type FileMetaData, parquetMetadataAsync, parquetSchema } from "hyparquet";
import { InputError, messageOf, quoted } from "../errors.js";
import { SampleBatch } from "../model/sample-batch.js";
import { FileBytes } from "./bags/file-bytes.js";
import { BadMessage } from "./decode/bad-message.js";
import { Role, unitsOf } from "./decode/fields.js";
import { type DecodeOptions, type Fallback, MAX_NAME_LENGTH, RecordReader } from "./decode/record.js";
import { type ReadHooks, vehicleNameOf } from "./files/read-samples.js";
import { ColumnReader } from "./parquet/column-reader.js";
import { type Column, columnsOf } from "./parquet/columns.js";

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

function described({ field: { name, role, factor } }: Column): string {
  if (role < Role.time) return quoted(name);
  const unit = [...unitsOf(role)].find(([, size]) => size === (factor ?? (role === Role.time ? null : 1)))?.[0];
  return unit === undefined ? quoted(name) : `${quoted(name)} in ${unit}`;
}

async function* readRows(
  path: string,
  handle: FileHandle,
  options: DecodeOptions,
  hooks: ReadHooks,
): AsyncGenerator<SampleBatch> {
  const { size } = await handle.stat();
  const metadata = await metadataOf(new FileBytes(handle, size));
  const { columns, unread } = columnsOf(parquetSchema(metadata), options);
  const rows = Number(metadata.num_rows);
  hooks.onNote?.(`${path}: Parquet of ${rows} rows, read from ${columns.map(described).join(", ")}.`);
  if (unread.length > 0)
    hooks.onNote?.(`${path}: not read, though it could be the error: ${unread.map(quoted).join(", ")}. See --column.`);
  const readers = columns.map(({ leaves }) =>
    leaves.map((leaf) => new ColumnReader(new FileBytes(handle, size), metadata, leaf)),
  );
  const vehicle = (hooks.vehicle ?? vehicleNameOf(path)).slice(0, MAX_NAME_LENGTH);
  const fallback: Fallback = { vehicle: () => vehicle, time: () => Number.NaN, admit: hooks.admit };
  const record = new RecordReader(options);
  for (let done = 0; done < rows; done += ROWS_A_BATCH) {
    const count = Math.min(ROWS_A_BATCH, rows - done);
    const values: unknown[][][] = [];
    for (const leaves of readers) values.push(await Promise.all(leaves.map((leaf) => leaf.take(count))));
    const cell = (column: number, row: number): unknown =>
      columns[column].value(values[column][0][row], values[column][1]?.[row]);
    const textOf = (row: number): string => columns.map((_, column) => cell(column, row)).join(",");
    const batch = new SampleBatch();
    const known = hooks.tracker?.advance(Array.from({ length: count }, (_, row) => textOf(row))) ?? 0;
    for (let row = known; row < count; row++) {
      record.clear();
      for (let column = 0; column < columns.length; column++) record.set(columns[column].field, cell(column, row));
      try {
        record.finish(fallback, batch);
      } catch (error) {
        if (!(error instanceof BadMessage)) throw error;
        const { code, message: reason } = error;
        hooks.onBadLine({ file: path, line: done + row + 1, code, reason, text: textOf(row).slice(0, 1000) });
      }
    }
    // Columns that are passed over count too, so that the bar ends full.
    hooks.onBytes?.(Math.round((size * (done + count)) / rows) - Math.round((size * done) / rows));
    yield batch;
  }
  hooks.tracker?.end();
}

/** Streams the samples of a Parquet file, whose columns are named as in a table. */
export async function* readParquet(
  path: string,
  options: DecodeOptions,
  hooks: ReadHooks,
): AsyncGenerator<SampleBatch> {
  const handle = await open(path).catch((error) => {
    throw new InputError(`${path} cannot be opened: ${messageOf(error)}.`);
  });
  try {
    yield* readRows(path, handle, options, hooks);
  } catch (error) {
    const reason = messageOf(error).replace(/\p{C}|\.$/gu, "");
    throw new InputError(
      error instanceof InputError ? `${path}: ${reason}.` : `${path} is damaged, or Parquet of a rare kind: ${reason}.`,
    );
  } finally {
    await handle.close();
  }
}
