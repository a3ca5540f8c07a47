import type { Sign } from "../../model/sign.js";
import type { DateOrder } from "./dates.js";
import type { FieldOptions } from "./fields.js";
import type { Measures } from "./measures.js";

export interface DecodeOptions extends FieldOptions {
  /** For a lone `error`, and for lateral and longitudinal errors. A distance has no sign. */
  errorSign: Sign;
  offsetSign: Sign;
  measures: Measures;
  maxMessageBytes: number;
  /** Values that stand for "no reading". */
  sentinels: number[];
  /** In tables; null tells it from the numbers. */
  decimal: "point" | "comma" | null;
  /** Null tells it from the dates. */
  dates: DateOrder | null;
  /** Of text with no byte-order mark. Null is UTF-8. */
  encoding: string | null;
  /** Samples carry their records' other fields, for `--explain`. */
  keepsConditions?: boolean;
  /** What is said of a bad record must not quote it. */
  dropsPositions?: boolean;
}
