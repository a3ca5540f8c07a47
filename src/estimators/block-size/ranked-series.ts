/** Math.max compiles to a branch, which on ranks is mispredicted half of the time. */
const largerOf = (a: number, b: number): number => a - ((a - b) & ((a - b) >> 31));

/**
 * A series prepared for taking block maxima many times over: a sparse table of ranks answers each block in two
 * look-ups, and a bit set of those ranks sorts the maxima in linear time.
 */
export class RankedSeries {
  readonly length: number;
  readonly sorted: Float64Array;
  /** Level j holds the top rank among 2^j values from each position of the series laid twice end to end. */
  private readonly levels: Int32Array[];
  private readonly seen: Int32Array;
  private readonly inOrder: Float64Array;
  private readonly bySize: Float64Array;

  constructor(series: ArrayLike<number>, longestBlock: number) {
    const length = series.length;
    const order = new Int32Array(length).map((_, i) => i).sort((a, b) => series[a] - series[b]);
    const ranks = new Int32Array(2 * length);
    this.length = length;
    this.sorted = new Float64Array(length);
    for (let rank = 0; rank < length; rank++) {
      ranks[order[rank]] = ranks[order[rank] + length] = rank;
      this.sorted[rank] = series[order[rank]];
    }
    this.levels = [ranks];
    for (let half = 1; 2 * half <= longestBlock; half *= 2) {
      const below = this.levels[this.levels.length - 1];
      const level = new Int32Array(below.length - half);
      for (let i = 0; i < level.length; i++) level[i] = largerOf(below[i], below[i + half]);
      this.levels.push(level);
    }
    this.seen = new Int32Array((length + 31) >> 5);
    this.inOrder = new Float64Array(length);
    this.bySize = new Float64Array(length);
  }

  /** Block maxima of the series rotated to begin at `shift`, last partial block included. Valid until the next call. */
  maxima(blockSize: number, shift: number): { inOrder: Float64Array; sorted: Float64Array } {
    const { seen, sorted, inOrder, bySize } = this;
    const end = shift + this.length;
    let count = 0;
    for (let from = shift; from < end; ) {
      // This runs for the whole blocks, and then for the partial one.
      const size = Math.min(blockSize, end - from);
      const level = 31 - Math.clz32(size);
      const ranks = this.levels[level];
      for (const reach = size - (1 << level); from + size <= end; from += size) {
        const rank = largerOf(ranks[from], ranks[from + reach]);
        inOrder[count++] = sorted[rank];
        seen[rank >> 5] |= 1 << (rank & 31);
      }
    }
    for (let word = seen.length - 1, left = count; left > 0; word--) {
      for (let bits = seen[word]; bits !== 0; ) {
        const bit = 31 - Math.clz32(bits);
        bySize[--left] = sorted[(word << 5) + bit];
        bits ^= 1 << bit;
      }
      seen[word] = 0;
    }
    return { inOrder: inOrder.subarray(0, count), sorted: bySize.subarray(0, count) };
  }
}
