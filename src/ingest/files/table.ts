import { parse } from "csv-parse/sync";
import { InputError, messageOf, quoted } from "../../errors.js";
import { BadMessage } from "../decode/bad-message.js";
import { type Field, fieldNamed } from "../decode/fields.js";
import { type DecodeOptions, type Fallback, FORMS, hasErrorForm, RecordReader } from "../decode/record.js";
import type { SampleBatch } from "../sample-batch.js";

function cellsOf(line: string): string[] {
  if (!line.includes('"')) return line.split(",");
  try {
    return parse(line)[0];
  } catch (error) {
    throw new BadMessage("bad-row", messageOf(error));
  }
}

/** Decodes the rows of a CSV table, the first of which is its header. */
export class TableDecoder {
  private readonly record: RecordReader;
  private fields: (Field | null)[] | undefined;

  constructor(private readonly options: DecodeOptions) {
    this.record = new RecordReader(options);
  }

  decodeText(line: string, fallback: Fallback, batch: SampleBatch): void {
    const cells = cellsOf(line);
    if (this.fields === undefined) {
      this.fields = cells.map((name) => fieldNamed(name, this.options));
      if (hasErrorForm(this.fields.reduce((roles, field) => (field ? roles | (1 << field.role) : roles), 0))) return;
      throw new InputError(
        `the columns are ${cells.map(quoted).join(", ")}; expected ${FORMS}, or name one with --column`,
      );
    }
    if (cells.length !== this.fields.length) {
      throw new BadMessage("bad-row", `it has ${cells.length} cells, and the header has ${this.fields.length}`);
    }
    this.record.clear();
    this.fields.forEach((field, i) => {
      if (field) this.record.set(field, cells[i]);
    });
    this.record.finish(fallback, batch);
  }
}
