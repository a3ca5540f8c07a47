import { deserialize, serialize } from "node:v8";
import type { Conditions } from "../model/sample-batch.js";
import { RowSpool } from "../ordering/row-spool.js";

/** What says under which conditions each row of a batch came. */
export interface LoggedBatch {
  vehicles: string[];
  slots: Float64Array;
  conditions: (Conditions | undefined)[];
}

/** Keeps the rows' conditions in a temporary file, since it is not known which matter until the input has ended. */
export class ConditionLog {
  rows = 0;
  private readonly spool = new RowSpool();

  /** A record is its count of bytes, and then those, padded to whole numbers. */
  write(batch: LoggedBatch): void {
    const bytes = serialize(batch);
    const record = new Float64Array(1 + Math.ceil(bytes.length / 8));
    record[0] = bytes.length;
    new Uint8Array(record.buffer, 8).set(bytes);
    this.spool.write(record);
    this.rows += batch.vehicles.length;
  }

  *read(): Generator<LoggedBatch> {
    for (let at = 0; at < this.spool.length; ) {
      const [size] = this.spool.read(at, 1);
      const padded = this.spool.read(at + 1, Math.ceil(size / 8));
      at += 1 + padded.length;
      yield deserialize(Buffer.from(padded.buffer, 0, size));
    }
  }

  close(): void {
    this.spool.close();
  }
}
