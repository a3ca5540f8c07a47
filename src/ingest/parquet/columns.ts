import { isUtf8 } from "node:buffer";
import type { SchemaElement, SchemaTree } from "hyparquet";
import type { Cell } from "../files/rows.js";

export interface Column {
  /** A struct's field goes by its path, as in JSON. */
  name: string;
  /** From the schema's root to the leaf. */
  path: SchemaTree[];
  element: SchemaElement;
}

const SECONDS_IN = { MILLIS: 1e-3, MICROS: 1e-6, NANOS: 1e-9 };

/** Each value that a row holds once. */
export function* columnsUnder(parents: SchemaTree[]): Generator<Column> {
  for (const child of parents[parents.length - 1].children) {
    if (child.element.repetition_type === "REPEATED") continue;
    if (child.children.length > 0) yield* columnsUnder([...parents, child]);
    else yield { name: child.path.join("."), path: [...parents, child], element: child.element };
  }
}

/** Seconds a unit, if the column's type says that it holds times. */
export function timeFactorOf({ element }: Column): number | undefined {
  const { type, converted_type: converted, logical_type: logical } = element;
  if (type === "INT96" || logical?.type === "TIMESTAMP" || /^(TIMESTAMP|DATE)/.test(converted ?? "")) return 1;
  return logical?.type === "TIME" ? SECONDS_IN[logical.unit] : undefined;
}

export const holdsNumbers = ({ element }: Column): boolean => /^(INT|FLOAT|DOUBLE)/.test(element.type ?? "");

/** From the library's values to cells. */
export function cellReader(column: Column, isName: boolean, sentinels: number[]): (value: unknown) => Cell {
  const { element } = column;
  // The library scales a decimal only by the older of its two annotations.
  if (element.logical_type?.type === "DECIMAL")
    Object.assign(element, { converted_type: "DECIMAL", scale: element.logical_type.scale });
  const factor = timeFactorOf(column) ?? 1;
  // In single precision, -999.9 is not quite the sentinel -999.9.
  const rounded = element.type === "FLOAT" ? new Map(sentinels.map((each) => [Math.fround(each), each])) : undefined;
  return (value) => {
    if (typeof value === "number") return Number.isNaN(value) ? "" : (rounded?.get(value) ?? value * factor);
    // A vehicle's number may have more digits than a double holds.
    if (typeof value === "bigint") return isName ? String(value) : Number(value) * factor;
    if (value instanceof Uint8Array)
      return Buffer.from(value)
        .toString(isUtf8(value) ? "utf8" : "hex")
        .replace(/\0+$/, "");
    return typeof value === "object" ? "" : String(value);
  };
}
