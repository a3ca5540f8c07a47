import { forgettingOf, type RefitRequest, retirementOf } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { pooledStream, streamId, streamOf, type Trigger } from "../model/stream.js";
import { type Archive, json } from "../state/archive.js";
import type { Steps } from "../state/steps.js";
import type { WindowSource } from "../windows/views.js";
import { type Contributions, type Floors, floorsOf, Gathering } from "./contributions.js";
import { type PeerGroup, PeerStore } from "./peer-store.js";
import { PoolSchedule } from "./pool-schedule.js";
import type { PoolContribution } from "./pools.js";
import { WindowDigests } from "./window-digests.js";

/** A pool's floor is taken to fall by less than this share in a round. */
const FLOOR_SLACK = 0.02;

export type PoolSignal =
  /** The peers' tails are to be fitted afresh to this partition's vehicles. */
  | { kind: "gather-peers" }
  /** The peers' tails of a fleet that spans partitions. */
  | { kind: "peers"; groups: [id: string, group: PeerGroup][] }
  | FleetPools;

/** The pools of a fleet that spans partitions, with what the verdicts' stage knows of them. */
export interface FleetPools {
  kind: "pools";
  pools: PoolContribution[];
  /** The pooled streams that have a result, or soon will. */
  shown: string[];
  isJudged(request: RefitRequest): boolean;
}

/** What is known of the vehicles together: the pooled streams, and the tails that peers lend. */
export class PoolStore {
  readonly schedule = new PoolSchedule();
  readonly peers: PeerStore;
  /** The pooled streams' latest snapshots, which no vehicle holds. */
  latest = new Map<string, RefitRequest>();
  /** The pooled streams that have a result, or soon will. */
  private shown: string[] = [];
  private readonly digests = new WindowDigests();
  private floors: Floors = new Map();

  /** `holdsFleet` says that no other partition has vehicles, so that this one can fit the pooled streams itself. */
  constructor(
    private readonly settings: ModelSettings,
    readonly holdsFleet: boolean,
  ) {
    this.peers = new PeerStore(settings);
  }

  /** The windows must take in nothing between its steps. They go in order of name, so that arrival plays no part. */
  *gather(windows: WindowSource): Steps<Contributions> {
    const vehicles = [...windows].sort(([a], [b]) => (a < b ? -1 : 1));
    for (;;) {
      const gathering = new Gathering(this.settings, this.floors, this.digests);
      for (const [, vehicle] of vehicles) {
        gathering.addVehicle(vehicle, this.peers);
        yield;
      }
      const result = gathering.result();
      // The other methods fit the top k, of which a revision says nothing.
      if (this.settings.method !== "calibrated") return result;
      const found = floorsOf(result);
      const hasFallen = [...found].some(([id, floor]) => floor < (this.floors.get(id) ?? -Infinity));
      // A floor that has fallen needs more of each window than was kept, so they are read again in full.
      this.floors = new Map(
        hasFallen ? [] : Array.from(found, ([id, floor]) => [id, floor - FLOOR_SLACK * Math.abs(floor)]),
      );
      if (!hasFallen) return result;
    }
  }

  /**
   * A fleet of one would only repeat its vehicle's stream, so it is left out. A release's pools keep the evidence of
   * the vehicles that have left it, and are retired with the last of them.
   */
  update(pools: PoolContribution[], trigger: Trigger, shown = this.shown): RefitRequest[] {
    const running = new Set(
      pools.flatMap(({ stream, vehicles, retired = 0 }) => (vehicles > retired ? [stream.release] : [])),
    );
    const all = pools
      .filter(({ stream, vehicles }) => stream.kind === "context" || vehicles > 1)
      .map(({ vehicles: _, retired: __, histogram: ___, ...snapshot }) => ({ ...snapshot, trigger }));
    const requests = all.filter(({ stream }) => running.has(stream.release));
    this.latest = new Map(requests.map((request) => [streamId(request.stream), request]));
    this.shown = [...this.latest.keys()];
    const hasMovedOn = running.size > 0 && !running.has(null);
    const endings = shown.flatMap((id): RefitRequest[] => {
      if (this.latest.has(id)) return [];
      const key = streamOf(id);
      if (key.release === null && key.group === null && !hasMovedOn) return [];
      const last = all.find(({ stream }) => streamId(stream) === id);
      const retirement = retirementOf(pooledStream(key), true);
      return last ? [{ ...last, trigger: "final" }, retirement] : [retirement];
    });
    return [...requests, ...endings];
  }

  /** The refits of the pools that have changed, and an end for each pooled stream that is no more. */
  takeFleet({ pools, shown, isJudged }: FleetPools): RefitRequest[] {
    const requests = this.update(pools, "periodic", shown);
    const asked = new Set(requests.map(({ stream }) => streamId(stream)));
    const gone = shown.filter((id) => !asked.has(id)).map(streamOf);
    return [
      ...gone.map((key) => forgettingOf(pooledStream(key))),
      ...requests.filter((request) => request.trigger !== "periodic" || !isJudged(request)),
    ];
  }

  persist(archive: Archive): void {
    this.schedule.persist(archive);
    this.shown = json(archive, this.shown);
    this.peers.adopt(json(archive, [...this.peers]));
  }
}
