import { EXPOSURE_KEYS } from "../model/exposure.js";
import { type Archive, ArchiveReader } from "../state/archive.js";
import { Column } from "../state/column.js";

/** Format 1 stored doubles as they are, and a column as its changes. */
export class FormatOneReader extends ArchiveReader {
  /** Plain doubles, or rows that each begin with a bit for every value that repeats the row above. */
  override doubles(_?: Float64Array, width = 1): Float64Array {
    if (width === 1) return new Float64Array(new Uint8Array(this.bytes()).buffer);
    const values = new Float64Array(this.count());
    for (let row = 0; row < values.length; row += width) {
      const repeats = this.buffer[this.at++];
      for (let i = row; i < row + width; i++)
        values[i] = repeats & (1 << (i - row)) ? values[i - width] : this.number();
    }
    return values;
  }

  /** How many entries went from the front, how many then stand, and those that follow. */
  override column(column: Column, width = 1): void {
    column.dropFront(this.count());
    column.replaceTail(this.count(), this.doubles(undefined, width));
  }
}

type Fields = Record<string, unknown>;

/** The object that holds a field, and its name there. It throws if today's classes no longer have it. */
function locate(target: object, path: string): [holder: Fields, name: string] {
  const names = path.split(".");
  const name = names.pop() as string;
  const holder = names.reduce((object, each) => object[each] as Fields, target as Fields);
  if (!(name in holder)) throw new Error(`A migration names the field ${path}, which is gone.`);
  return [holder, name];
}

/** A migration may reach a store's private fields. The fixtures of the old formats show that they are still there. */
export function fieldOf<T>(target: object, path: string): T {
  const [holder, name] = locate(target, path);
  return holder[name] as T;
}

export function setFields(target: object, values: Fields): void {
  for (const [path, value] of Object.entries(values)) {
    const [holder, name] = locate(target, path);
    holder[name] = value;
  }
}

/** Reads numbers, flags and columns in the order of a layout, such as "position rows/5", in which 5 is a row's width. */
export function readFields(archive: Archive, target: object, layout: string): void {
  for (const field of layout.split(" ")) {
    const [path, width = 1] = field.split("/");
    const [holder, name] = locate(target, path);
    const before = holder[name];
    if (before instanceof Column) archive.column(before, Number(width));
    else holder[name] = typeof before === "boolean" ? archive.number(0) === 1 : archive.number(0);
  }
}

/** Format 1 stored a map as the entries that had changed or gone. The caller reads the value of each that stands. */
export function* readChanges(archive: Archive): Generator<[key: string, stands: boolean]> {
  for (let left = archive.number(0); left > 0; left--) yield [archive.text(""), archive.number(0) === 1];
}

export const rowsOf = (values: Float64Array, width: number): number[][] =>
  Array.from({ length: values.length / width }, (_, row) => [...values.subarray(row * width, (row + 1) * width)]);

/** Gives a window its closed panes, from rows with some of the fields of an exposure. */
export function adoptPanes(panes: object, fields: readonly string[], rows: number[][]): void {
  const values = rows.flatMap((row) => EXPOSURE_KEYS.map((key) => row[fields.indexOf(key)] ?? 0));
  fieldOf<Column>(panes, "closed").adopt(new Float64Array(values));
}

/** Formats 1 and 2 had these axes, in this order. */
export const OLD_AXES = ["horizontal", "lateral", "longitudinal"] as const;

/** Format 2 told metres from degrees by adding this to x. */
const PLANAR = 2 ** 30;

/** A place as its frame and its two coordinates. */
export function framed(first = Number.NaN, second = Number.NaN): [number, number, number] {
  if (!Number.isFinite(first + second)) return [0, 0, 0];
  return Math.abs(first) <= 90 ? [1, first, second] : [2, first - PLANAR, second];
}
