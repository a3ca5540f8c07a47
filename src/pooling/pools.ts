import { blockMaxima, maximum, minimum } from "../estimators/numerics/descriptive.js";
import { keepLargest, type TopValues } from "../estimators/tail-summary.js";
import { longerOutage, UNCREDITED } from "../model/account.js";
import { addExposure, isSlow, noExposure, paceOf } from "../model/exposure.js";
import { drivenSamples, type LeftOut, standingPeaks, type WindowSnapshot } from "../model/refit.js";
import type { WindowSettings } from "../model/settings.js";
import { releaseFault } from "../model/source.js";
import { largestFirst, pooledStream, type Stream, type StreamKey, streamId, WORST } from "../model/stream.js";
import { Column } from "../state/column.js";
import { addCounts, percentilesOf } from "../windows/error-histogram.js";
import { blockCapacity, TailWindow } from "../windows/tail-window.js";
import { PooledPeaks } from "./pooled-peaks.js";

/** A pooled stream's evidence from some vehicles. Contributions merge, so partitions can pool first. */
export interface PoolContribution extends WindowSnapshot {
  stream: Stream;
  vehicles: number;
  /** How many of them have left the release. */
  retired?: number;
}

const NAMED_LEFT_OUT = 3;
const MOST_EXCLUDED = 100;

export const noEvidence = (): WindowSnapshot => new TailWindow({ window: null, topK: 1, blockSize: null }).snapshot();

/** What a vehicle with a broken sensor adds to a pool: no evidence, so all its driving is unmeasured. */
export function leftOutOfPool(snapshot: WindowSnapshot, name: string): WindowSnapshot {
  const { summary, position, exposure, outage } = snapshot;
  const leftOut = { count: 1, names: [name], largest: Math.max(0, maximum(summary.top.values)) };
  const empty = noEvidence();
  for (const kind of UNCREDITED) empty.exposure[kind] = exposure[kind];
  empty.exposure.unmeasured += drivenSamples(snapshot) * paceOf(exposure);
  return { ...empty, position, outage, leftOut, earlier: snapshot.earlier };
}

const joinLeftOut = (more: LeftOut, before: LeftOut = { count: 0, names: [], largest: 0 }): LeftOut => ({
  count: before.count + more.count,
  names: [...before.names, ...more.names].slice(0, NAMED_LEFT_OUT),

  largest: Math.max(before.largest, more.largest),
});

/** Lays summaries end to end, as if one vehicle had driven after another. No cluster is cut or interleaved. */
export class Pool {
  private readonly values = new Column();
  private readonly positions = new Column();
  /** Below this, some member's top k may lack values. */
  private floor = -Infinity;
  private readonly peaks = new PooledPeaks();
  private readonly maxima = new Column();
  private readonly histogram: number[] = [];
  private blockSize: number;
  private samples = 0;
  /** Of the members with slow samples, which count as driving only where there are no others. */
  private readonly slow = { ...noExposure(), samples: 0 };
  private readonly totals: Omit<PoolContribution, "summary">;

  constructor(
    readonly stream: Stream,
    private readonly settings: WindowSettings,
    /** It is expected to keep nothing under this. */
    readonly needed: number,
  ) {
    this.blockSize = settings.blockSize ?? 1;
    const exposure = noExposure();
    const faults = [releaseFault(stream.release)].filter((fault) => fault !== null);
    this.totals = { stream, vehicles: 0, exposure, position: 0, time: Number.NaN, change: null, faults, worst: [] };
  }

  /** An excursion must be larger than this to be listed. */
  get leastOfWorst(): number {
    return this.totals.worst?.[WORST - 1]?.error ?? -Infinity;
  }

  /** It keeps none of the contribution's arrays. */
  add(contribution: WindowSnapshot, vehicles: number, retired = 0): void {
    this.addTop(contribution);
    this.addBlocks(contribution);
    addCounts(this.histogram, contribution.histogram ?? []);
    this.peaks.add(contribution.summary.peaks, contribution.summary.samples);
    const { totals } = this;
    this.samples += contribution.summary.samples;
    if (contribution.worst?.length)
      totals.worst = [...(totals.worst ?? []), ...(contribution.worst ?? [])].sort(largestFirst).slice(0, WORST);
    if (contribution.excluded?.length)
      totals.excluded = [...(totals.excluded ?? []), ...contribution.excluded].slice(0, MOST_EXCLUDED);
    if (contribution.leftOut) totals.leftOut = joinLeftOut(contribution.leftOut, totals.leftOut);
    totals.outage = longerOutage(totals.outage, contribution.outage);
    if (contribution.unfitted !== undefined)
      totals.unfitted = Math.max(contribution.unfitted, totals.unfitted ?? -Infinity);
    totals.vehicles += vehicles;
    if (retired > 0) totals.retired = (totals.retired ?? 0) + retired;
    totals.position += contribution.position;
    if (contribution.time > totals.time || Number.isNaN(totals.time)) totals.time = contribution.time;
    if (contribution.earlier?.length)
      totals.earlier = standingPeaks([...(totals.earlier ?? []), ...contribution.earlier]);
    const slow = isSlow(paceOf(contribution.exposure));
    if (slow) this.slow.samples += contribution.summary.samples;
    addExposure(slow ? this.slow : totals.exposure, contribution.exposure);
  }

  contribution(): PoolContribution {
    const { samples, blockSize, maxima, totals } = this;
    const complete = Math.floor(samples / blockSize);
    const summary = {
      samples,
      top: this.compactTop(),
      blockSize,
      blockOffset: 0,
      blockMaxima: maxima.view().filter((value, i) => i < complete && value > -Infinity),
      remainder: maxima.view()[complete] ?? -Infinity,
      pooled: totals.vehicles > 1,
      peaks: this.peaks.peaks(),
    };
    const exposure = { ...totals.exposure };
    const { slow } = this;
    if (exposure.timedSeconds === 0) addExposure(exposure, slow);
    else {
      const standing = slow.standing + (slow.samples - slow.idle) * paceOf(slow);
      const { skipped, unmeasured, excluded, off, samples: idle } = slow;
      addExposure(exposure, { ...noExposure(), skipped, unmeasured, excluded, off, standing, idle });
    }
    const histogram = [...this.histogram];
    return { ...totals, exposure, summary, histogram, percentiles: percentilesOf(histogram, exposure.masked) };
  }

  private addTop({ summary: { top, samples } }: WindowSnapshot): void {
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
    let known = 0;
    for (let i = 0; i < values.length; i++) known += +(values.data[i] >= this.floor);
    const top = keepLargest({ values: values.view(), positions: positions.view() }, Math.min(known, settings.topK));
    if (known > settings.topK) this.floor = minimum(top.values);
    values.replaceTail(0, top.values);
    positions.replaceTail(0, top.positions);
    return top;
  }

  /** Each of a member's blocks goes whole into the pooled block in which it starts. */
  private addBlocks({ summary }: WindowSnapshot): void {
    const { maxima } = this;
    const most = blockCapacity(this.settings.blockSize);
    while (this.blockSize < summary.blockSize || this.samples + summary.samples >= most * this.blockSize) {
      if (maxima.length % 2 === 1) maxima.push(-Infinity);
      maxima.replaceTail(0, blockMaxima(maxima.view(), 2));
      this.blockSize *= 2;
    }
    const start = this.samples + summary.blockOffset;
    const { blockMaxima: own, blockSize } = summary;
    for (let from = 0, to = 0; from <= own.length; from = to) {
      const at = Math.floor((start + from * blockSize) / this.blockSize);
      to = Math.ceil(((at + 1) * this.blockSize - start) / blockSize);
      const value = Math.max(
        maximum(own, from, Math.min(to, own.length)),
        to > own.length ? summary.remainder : -Infinity,
      );
      while (maxima.length <= at) maxima.push(-Infinity);
      if (value > maxima.data[at]) maxima.data[at] = value;
    }
  }
}

/** Merges contributions by stream, each stream's in the order in which they are added. */
export class Pools {
  private readonly byId = new Map<string, Pool>();

  constructor(
    private readonly settings: WindowSettings,
    private readonly floors = new Map<string, number>(),
  ) {}

  of(key: StreamKey): Pool {
    const stream = pooledStream(key);
    const id = streamId(stream);
    const pool = this.byId.get(id) ?? new Pool(stream, this.settings, this.floors.get(id) ?? -Infinity);
    this.byId.set(id, pool);
    return pool;
  }

  add(contribution: PoolContribution): void {
    const { stream, vehicles, retired } = contribution;
    this.of(stream).add(contribution, vehicles, retired);
  }

  contributions(): PoolContribution[] {
    return [...this.byId].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, pool]) => pool.contribution());
  }
}
