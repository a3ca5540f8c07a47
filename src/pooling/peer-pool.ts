import { KEPT_PEAKS } from "../estimators/peaks.js";
import { traitsOf } from "../estimators/peers/likeness.js";
import { type PeerPeaks, peaksFrom, peerPeaksOf, poolCut } from "../estimators/peers/peer-peaks.js";
import { type Scale, type ScalePrior, type ScaleSums, scaleSums, shrunk } from "../estimators/peers/scale.js";
import { paceOf } from "../model/exposure.js";
import { changeInWindow, drivenSamples, type RefitRequest, type WindowSnapshot } from "../model/refit.js";
import { TIME_SLACK } from "../model/span.js";
import type { VarietySums } from "../windows/change-detector.js";
import type { WindowView } from "../windows/views.js";

/** A vehicle's scale means little before it has driven this long. Its peaks this close may have one cause. */
const [FEWEST_SECONDS, STRETCH_SECONDS] = [600, 300];

/** What some vehicles of a group have shown. Contributions merge, so partitions can pool first. It is plain data. */
export interface PeerContribution {
  /** The group and the axis. */
  id: string;
  scales: ScaleSums;
  seconds: number;
  variety: VarietySums;
  members: PeerPeaks[];
  /** Peaks below this height have been dropped. */
  cut: number;
}

export const stretchOf = (snapshot: WindowSnapshot): number => STRETCH_SECONDS / paceOf(snapshot.exposure);

/** A vehicle lends and borrows once it has a scale, while its data are sound and it has not got worse. */
export function peerScale(snapshot: WindowSnapshot): Scale | null {
  const { faults, scale } = snapshot;
  const isReady = drivenSamples(snapshot) * paceOf(snapshot.exposure) >= FEWEST_SECONDS - TIME_SLACK;
  return isReady && faults.length === 0 && changeInWindow(snapshot) === null ? (scale ?? null) : null;
}

/** The error under which a window adds nothing to a pool of peers that has a given cut. */
export function peerLevel(window: WindowView, prior: ScalePrior | undefined, cut: number): number {
  const { scale, origin } = window.ordinary();
  if (scale === null) return Infinity;
  const { log } = prior ? shrunk(scale, window.position - window.start - window.exposure().idle, prior) : scale;
  return origin + cut * Math.exp(log);
}

function addInto<Sums extends Record<string, number>>(total: Sums, more: Sums): void {
  for (const key in total) (total[key] as number) += more[key];
}

/** Merges contributions by group, keeping only the highest peaks. */
export class PeerPools {
  private readonly byId = new Map<string, PeerContribution & { unpruned: number }>();

  /** Scaling a vehicle's peaks takes the spread of the whole fleet's scales, as last known. */
  addVehicle(id: string, request: RefitRequest, variety: VarietySums, prior: ScalePrior | undefined): void {
    const scale = peerScale(request);
    if (scale === null) return;
    const { summary, stream } = request;
    const cut = this.byId.get(id)?.cut ?? 0;
    const samples = drivenSamples(request);
    const { log } = prior ? shrunk(scale, samples, prior) : scale;
    const traits = traitsOf(summary, scale, paceOf(request.exposure));
    const peaks = peerPeaksOf(stream.vehicle as string, summary, log, stretchOf(request), cut);
    const seconds = samples * paceOf(request.exposure);
    this.add({
      id,
      scales: scaleSums(scale, samples),
      seconds,
      variety,
      members: [{ ...peaks, samples, traits }],
      cut,
    });
  }

  add(more: PeerContribution): void {
    const pool = this.byId.get(more.id);
    if (pool === undefined)
      return void this.byId.set(more.id, {
        ...more,
        scales: { ...more.scales },
        variety: { ...more.variety },
        members: [...more.members],
        unpruned: 0,
      });
    addInto(pool.scales, more.scales);
    addInto(pool.variety, more.variety);
    pool.seconds += more.seconds;
    pool.cut = Math.max(pool.cut, more.cut);
    for (const member of more.members) {
      pool.members.push(member);
      pool.unpruned += member.heights.length;
    }
    if (pool.unpruned > 2 * KEPT_PEAKS + pool.members.length) Object.assign(pool, pruned(pool), { unpruned: 0 });
  }

  contributions(): PeerContribution[] {
    return Array.from(this.byId.values(), ({ unpruned: _, ...pool }) => pruned(pool));
  }
}

function pruned(pool: PeerContribution): PeerContribution {
  const cut = Math.max(pool.cut, poolCut(pool.members));
  return { ...pool, cut, members: peaksFrom(pool.members, cut) };
}
