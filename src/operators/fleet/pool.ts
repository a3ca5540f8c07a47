import { blockMaxima, minimum } from "../../estimators/numerics/descriptive.js";
import { peaksOf } from "../../estimators/peaks.js";
import { keepLargest, type TopValues } from "../../estimators/tail-summary.js";
import { PooledPeaks } from "../buffers/pooled-peaks.js";
import { blockCapacity, EXPOSURE_KEYS, type WindowSettings } from "../buffers/tail-window.js";
import type { Check, Evidence } from "../check.js";
import { type StreamKey, streamId, type Trigger } from "../stream.js";

/** A pooled stream's evidence from some vehicles. Shares merge into a share, so partitions can pool first. */
export interface Share extends Evidence {
  stream: StreamKey;
  vehicles: number;
}

/** Lays summaries end to end, as if one vehicle had driven after another. No cluster is cut or interleaved. */
class Pool {
  private readonly values: number[] = [];
  private readonly positions: number[] = [];
  /** Below this, some member's top k may lack values. */
  private floor = -Infinity;
  private readonly peaks = new PooledPeaks();
  private readonly maxima: number[] = [];
  private blockSize: number;
  private samples = 0;
  private readonly totals: Omit<Share, "summary">;

  constructor(
    stream: StreamKey,
    private readonly settings: WindowSettings,
  ) {
    this.blockSize = settings.blockSize ?? 1;
    const exposure = { timedSeconds: 0, timedSamples: 0, skipped: 0 };
    this.totals = { stream, vehicles: 0, exposure, position: 0, time: Number.NaN, change: null, faults: [] };
  }

  add(share: Share): void {
    this.addTop(share);
    this.addBlocks(share);
    this.peaks.add(peaksOf(share.summary), share.summary.samples);
    const { totals } = this;
    this.samples += share.summary.samples;
    totals.vehicles += share.vehicles;
    totals.position += share.position;
    if (share.time > totals.time || Number.isNaN(totals.time)) totals.time = share.time;
    for (const key of EXPOSURE_KEYS) totals.exposure[key] += share.exposure[key];
  }

  share(): Share {
    const { samples, blockSize, maxima, totals } = this;
    const complete = Math.floor(samples / blockSize);
    const summary = {
      samples,
      top: this.compactTop(),
      blockSize,
      blockOffset: 0,
      blockMaxima: new Float64Array(maxima.slice(0, complete).filter((value) => value > -Infinity)),
      remainder: maxima[complete] ?? -Infinity,
      pooled: totals.vehicles > 1,
      peaks: this.peaks.peaks(),
    };
    return { ...totals, summary };
  }

  private addTop({ summary: { top, samples } }: Share): void {
    if (top.values.length < samples) this.floor = Math.max(this.floor, minimum(top.values));
    for (let i = 0; i < top.values.length; i++) {
      if (top.values[i] < this.floor) continue;
      this.values.push(top.values[i]);
      this.positions.push(this.samples + top.positions[i]);
    }
    if (this.values.length > 3 * this.settings.topK) this.compactTop();
  }

  private compactTop(): TopValues {
    const { values, positions, settings } = this;
    const known = values.filter((value) => value >= this.floor).length;
    const top = keepLargest(
      { values: new Float64Array(values), positions: new Float64Array(positions) },
      Math.min(known, settings.topK),
    );
    if (known > settings.topK) this.floor = minimum(top.values);
    values.length = positions.length = top.values.length;
    for (let i = 0; i < top.values.length; i++) [values[i], positions[i]] = [top.values[i], top.positions[i]];
    return top;
  }

  /** Each of a member's blocks goes whole into the pooled block in which it starts. */
  private addBlocks({ summary }: Share): void {
    const { maxima } = this;
    const most = blockCapacity(this.settings.blockSize);
    while (this.blockSize < summary.blockSize || this.samples + summary.samples >= most * this.blockSize) {
      if (maxima.length % 2 === 1) maxima.push(-Infinity);
      const paired = blockMaxima(maxima, 2);
      maxima.length = paired.length;
      for (let i = 0; i < paired.length; i++) maxima[i] = paired[i];
      this.blockSize *= 2;
    }
    const start = this.samples + summary.blockOffset;
    for (let i = 0; i <= summary.blockMaxima.length; i++) {
      const value = i < summary.blockMaxima.length ? summary.blockMaxima[i] : summary.remainder;
      const at = Math.floor((start + i * summary.blockSize) / this.blockSize);
      while (maxima.length <= at) maxima.push(-Infinity);
      if (value > maxima[at]) maxima[at] = value;
    }
  }
}

/** Merges shares by stream, each stream's in the order in which they are added. */
export class Pools {
  private readonly byStream = new Map<string, Pool>();

  constructor(private readonly settings: WindowSettings) {}

  add(share: Share): void {
    const id = streamId(share.stream);
    const pool = this.byStream.get(id) ?? new Pool(share.stream, this.settings);
    this.byStream.set(id, pool);
    pool.add(share);
  }

  shares(): Share[] {
    return [...this.byStream.keys()].sort().map((id) => (this.byStream.get(id) as Pool).share());
  }
}

export function mergeShares(shares: Iterable<Share>, settings: WindowSettings): Share[] {
  const pools = new Pools(settings);
  for (const share of shares) pools.add(share);
  return pools.shares();
}

/** A fleet of one would only repeat its vehicle's stream, so it is left out. */
export const poolChecks = (shares: Share[], trigger: Trigger): Check[] =>
  shares
    .filter(({ stream, vehicles }) => stream.context !== null || vehicles > 1)
    .map(({ vehicles: _, ...share }) => ({ ...share, trigger }));
