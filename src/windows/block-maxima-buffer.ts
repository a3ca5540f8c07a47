import type { Allocate } from "../estimators/numerics/scratch.js";
import type { TailSummary } from "../estimators/tail-summary.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

export type Blocks = Pick<TailSummary, "blockSize" | "blockOffset" | "blockMaxima" | "remainder">;

/** The maxima of consecutive blocks. When `capacity` (an even number) is reached, neighbours merge in pairs. */
export class BlockMaximaBuffer {
  private readonly maxima: Column;
  private firstPosition = 0;
  private openMaximum = -Infinity;
  private openCount = 0;

  constructor(
    private blockSize: number,
    private readonly capacity: number,
  ) {
    this.maxima = new Column(capacity);
  }

  add(value: number): void {
    if (value > this.openMaximum) this.openMaximum = value;
    if (++this.openCount === this.blockSize) this.closeBlock();
  }

  /** Drops every block that starts before `position`. */
  expire(position: number): void {
    const count = this.blocksBefore(position);
    this.maxima.dropFront(count);
    this.firstPosition += count * this.blockSize;
  }

  /** The blocks that lie wholly at or after `origin`. */
  blocks(origin: number, allocate: Allocate): Blocks {
    const skipped = this.blocksBefore(origin);
    const blockOffset = this.firstPosition + skipped * this.blockSize - origin;
    const blockMaxima = allocate(this.maxima.length - skipped);
    blockMaxima.set(this.maxima.data.subarray(skipped, this.maxima.length));
    return {
      blockSize: this.blockSize,
      blockOffset: Math.max(0, blockOffset),
      blockMaxima,
      remainder: blockOffset < 0 ? -Infinity : this.openMaximum,
    };
  }

  persist(archive: Archive): void {
    archive.column(this.maxima);
    this.blockSize = archive.number(this.blockSize);
    this.firstPosition = archive.number(this.firstPosition);
    this.openMaximum = archive.number(this.openMaximum);
    this.openCount = archive.number(this.openCount);
  }

  private blocksBefore(position: number): number {
    return Math.max(0, Math.min(this.maxima.length, Math.ceil((position - this.firstPosition) / this.blockSize)));
  }

  private closeBlock(): void {
    this.maxima.push(this.openMaximum);
    this.openMaximum = -Infinity;
    this.openCount = 0;
    if (this.maxima.length < this.capacity) return;
    const { data } = this.maxima;
    this.maxima.length >>= 1;
    for (let i = 0; i < this.maxima.length; i++) data[i] = Math.max(data[2 * i], data[2 * i + 1]);
    this.blockSize *= 2;
  }
}
