import type { Axis } from "../model/axes.js";
import { SampleBatch } from "../model/sample-batch.js";
import { type Block, ColumnBuffer, SAMPLE } from "./block.js";
import { CONTEXT, rowWidth, setColumns } from "./sample-rows.js";

const ROWS_A_BATCH = 4096;

/** Makes batches of one source's sorted samples. */
export class SourceBatches {
  /** The batches that rows have filled, for the caller to take. */
  readonly full: SampleBatch[] = [];
  private buffer: ColumnBuffer;

  /** `most` is how many samples it may be given, and `contexts` the list that they refer to. */
  constructor(
    private readonly source: string,
    private readonly most: number,
    private readonly axes: readonly Axis[],
    private readonly contexts: string[],
  ) {
    this.buffer = this.emptyBuffer();
  }

  *addBlock(block: Block): Generator<SampleBatch> {
    for (let from = 0; from < block.length; ) {
      const to = Math.min(block.length, from + this.buffer.room);
      this.buffer.add(block.values(from, to).fill(Number.NaN, 0, SAMPLE), 0, to - from);
      if (this.buffer.room === 0) this.closeBatch();
      yield* this.full.splice(0);
      from = to;
    }
  }

  addRow(rows: Float64Array, at: number): void {
    this.buffer.addRow(rows, at);
    if (this.buffer.room === 0) this.closeBatch();
  }

  end(): SampleBatch[] {
    if (this.buffer.length > 0) this.closeBatch();
    return this.full.splice(0);
  }

  private emptyBuffer(): ColumnBuffer {
    return new ColumnBuffer(SAMPLE + rowWidth(this.axes), Math.min(this.most, ROWS_A_BATCH));
  }

  private closeBatch(): void {
    const { length } = this.buffer;
    const columns = this.buffer.columns.slice(SAMPLE);
    const batch = new SampleBatch();
    setColumns(batch, this.axes, columns, length);
    batch.sources.reserve(length);
    batch.sources.idOf(this.source);
    batch.contexts.reserve(length);
    const contexts = columns[CONTEXT];
    if (contexts === undefined) batch.contexts.idOf(null);
    else for (let i = 0; i < length; i++) batch.contexts.set(i, contexts[i] < 0 ? null : this.contexts[contexts[i]]);
    this.full.push(batch);
    this.buffer = this.emptyBuffer();
  }
}
