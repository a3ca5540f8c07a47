import type { Peers } from "../estimators/peers/borrow.js";
import { FEWEST_VEHICLES, type FleetTail, fitFleetTail } from "../estimators/peers/fleet-tail.js";
import { isLike, type Likeness, likenessOf, traitsOf } from "../estimators/peers/likeness.js";
import { type ScalePrior, scalePrior, shrunk } from "../estimators/peers/scale.js";
import type { Reason } from "../estimators/reason.js";
import { isSlow, paceOf } from "../model/exposure.js";
import { groupOf } from "../model/limits.js";
import { dilutionOf, drivenSamples, type RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import type { StreamKey } from "../model/stream.js";
import type { VarietySums } from "../windows/change-detector.js";
import { type PeerContribution, peerScale, stretchOf } from "./peer-pool.js";

/** What is known of one group of vehicles on one axis. */
export interface PeerGroup {
  prior: ScalePrior;
  tail: FleetTail | null;
  /** Null if its vehicles are unlike each other. It is not known of too few. */
  likeness?: Likeness | null;
  variety: VarietySums;
  sampleInterval: number;
}

const UNLIKE_GROUP: Reason = {
  code: "unlike-group",
  message:
    "The vehicles are too unlike to learn from each other, so each bound rests on its own driving. If some are of one kind, name them under peer-groups.",
};

const OTHER_KIND: Reason = {
  code: "unlike-peers",
  message:
    "Its errors are of another size or kind than its peers', so its bound rests on its own driving. Inspect it, or give its kind its own pattern under peer-groups.",
};

/** A tail that changes by less than this share has not moved. */
const LEAST_MOVE = 0.005;
/** Up to a billion samples. The levels beyond follow these, and only magnify their noise. */
const SUMMARY_PERIODS = 7;

/** An instance's partitions are all handed the same contributions, which are fitted once. */
const fitted = new WeakMap<PeerContribution, PeerGroup>();

/** What vehicles learn from their peers. It is checkpointed, so that a restored partition goes on from the same. */
export class PeerStore extends Map<string, PeerGroup> {
  /** Other methods are there to be compared with their papers, which know no peers. Clipped peaks do not scale. */
  readonly isOn: boolean;
  /** It moves with the tails, and is not stored. */
  revision = 0;
  /** As at the last revision. */
  private summary: number[] = [];

  constructor(private readonly settings: ModelSettings) {
    super();
    this.isOn = settings.peers === "fleet" && settings.method === "calibrated" && settings.clippedAt === null;
  }

  /** The vehicles that fit no pattern are one group. Slow ones are apart, and so is each release. */
  groupId({ vehicle, axis, release }: StreamKey, slow: boolean): string {
    const pattern = groupOf(vehicle ?? "", this.settings.peerGroups) ?? "";
    return `${release ? `${JSON.stringify(release)} ` : ""}${slow ? "slow " : ""}${axis} ${pattern}`;
  }

  groupOf(stream: StreamKey, slow: boolean): PeerGroup | undefined {
    return this.isOn ? this.get(this.groupId(stream, slow)) : undefined;
  }

  readonly varietyOf = (stream: StreamKey, slow: boolean): VarietySums | undefined =>
    this.groupOf(stream, slow)?.variety;

  /** Fits each group's tail to the whole fleet's contributions. */
  fit(contributions: PeerContribution[]): [id: string, group: PeerGroup][] {
    return contributions.map((contribution) => {
      const { id, scales, seconds, variety } = contribution;
      const group = fitted.get(contribution) ?? {
        prior: scalePrior(scales),
        ...this.tailOf(contribution),
        variety,
        sampleInterval: seconds / scales.samples,
      };
      fitted.set(contribution, group);
      return [id, group];
    });
  }

  adopt(groups: [id: string, group: PeerGroup][]): void {
    this.clear();
    for (const [id, group] of groups) this.set(id, group);
    const [before, summary] = [this.summary, this.tailSummary()];
    const hasMoved = summary.some((each, i) => Math.abs(each / before[i] - 1) > LEAST_MOVE);
    if (summary.length === before.length && !hasMoved) return;
    this.summary = summary;
    this.revision++;
  }

  /** A few figures that move when the vehicles' bounds would. */
  private tailSummary(): number[] {
    return [...this.values()].flatMap(({ prior, tail }) => [
      Math.exp(prior.mean),
      Math.exp(Math.sqrt(prior.between)),
      ...(tail?.levels.slice(0, SUMMARY_PERIODS).map(({ upper }) => upper ?? 0) ?? []),
    ]);
  }

  /** The request, with what its vehicle may learn from its peers, or with why it may not. */
  lendTo(request: RefitRequest): RefitRequest {
    const { stream, summary, notes = [] } = request;
    const interval = paceOf(request.exposure);
    const [group, scale] = [this.groupOf(stream, isSlow(interval)), peerScale(request)];
    const alone = { ...request, peers: null };
    if (stream.vehicle === null || group === undefined || scale === null) return alone;
    const { likeness, tail } = group;
    if (likeness === null) return { ...alone, notes: [...notes, UNLIKE_GROUP] };
    if (likeness && !isLike(traitsOf(summary, scale, interval), likeness))
      return { ...alone, notes: [...notes, OTHER_KIND] };
    if (!tail) return alone;
    const peers: Peers = {
      tail,
      scale: shrunk(scale, drivenSamples(request), group.prior),
      stretch: stretchOf(request),
      intervalRatio: group.sampleInterval / interval,
      dilution: dilutionOf(request),
      isLeftOut: tail.leftOut.includes(stream.vehicle),
    };
    return { ...request, peers };
  }

  /** Only vehicles of one kind lend. */
  private tailOf({ members, cut }: PeerContribution): Pick<PeerGroup, "tail" | "likeness"> {
    const all = members.flatMap(({ traits }) => (traits ? [traits] : []));
    if (all.length < FEWEST_VEHICLES) return { tail: null };
    const likeness = likenessOf(all);
    const alike = members.filter(({ traits }) => traits && likeness && isLike(traits, likeness));

    return { likeness, tail: fitFleetTail(alike, cut, this.settings.confidence) };
  }
}
