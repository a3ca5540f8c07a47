import { streamId, streamOf } from "../model/stream.js";
import type { Pipeline } from "../operators/pipeline.js";
import type { Contributions } from "../pooling/contributions.js";
import { inTurns } from "../state/steps.js";
import { encodeContributions, type Roster } from "./pool-exchange.js";

/** A partition's share in a fleet that spans several: what it gives to the pools and when, and what it takes from them. */
export class FleetShare {
  /** What it last gave is out of date. */
  isStale = true;
  /** The fleet's contributions as last taken in. */
  taken: Contributions | null = null;
  private isWanted = false;
  private errorsShared = 0;

  /** With `fitsPools`, this is the partition that fits the pooled streams. */
  constructor(
    private readonly pipeline: Pipeline,
    private readonly fitsPools: boolean,
  ) {}

  /** A pooled verdict may have changed, so the share must not wait for its round. */
  get isUrgent(): boolean {
    return this.isWanted || this.pipeline.state.pools.schedule.errors > this.errorsShared;
  }

  giveAtOnce(): void {
    this.isWanted = true;
  }

  /** Says whether to give it now, and if so takes it as done. */
  takeTurn(hasRoundEnded: boolean): boolean {
    if (!(this.isUrgent || (hasRoundEnded && this.isStale))) return false;
    this.isStale = this.isWanted = false;
    this.errorsShared = this.pipeline.state.pools.schedule.errors;
    return true;
  }

  async encode(): Promise<ReturnType<typeof encodeContributions>> {
    const { order, windows, pools, verdicts } = this.pipeline.state;
    const contributions = await inTurns(pools.gather(windows));
    const roster: Roster = Array.from(order.values(), ({ name, seenAt }) => [name, seenAt, verdicts.isAlarmed(name)]);
    return encodeContributions(contributions, roster);
  }

  async take(fleet: Contributions): Promise<void> {
    const { pipeline } = this;
    const { order, pools, verdicts } = pipeline.state;
    this.taken = fleet;
    const { revision } = pools.peers;
    await pipeline.send([{ kind: "peers", groups: pools.peers.fit(fleet.peers) }]);
    // The vehicles' peaks are scaled by what is known of their peers.
    if (pools.peers.revision !== revision && order.size > 0) this.isStale = true;
    if (!this.fitsPools) return;
    const isJudged = verdicts.hasJudged.bind(verdicts);
    await pipeline.send([{ kind: "pools", pools: fleet.pools, shown: this.shownPools(), isJudged }]);
  }

  /** The pooled streams that will have a result once the fits under way are out. */
  private shownPools(): string[] {
    const shown = new Set(this.pipeline.state.verdicts.latest.keys());
    for (const { stream, trigger } of this.pipeline.pending)
      if (trigger === "retired") shown.delete(streamId(stream));
      else shown.add(streamId(stream));
    return [...shown].filter((id) => streamOf(id).vehicle === null);
  }
}
