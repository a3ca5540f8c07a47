import { NOWHERE, type Pose } from "../../model/pose.js";
import type { Archive } from "../../state/archive.js";
import { HeldPose } from "./held-pose.js";
import type { Pair } from "./pair.js";
import type { JoinSettings } from "./settings.js";
import { type OnPair, StretchJoin } from "./stretch-join.js";

const MOST_STRETCHES = 4;

/**
 * Joins one vehicle's poses. A pose that is further than the wait from those in hand begins a stretch of its own, so
 * that a pause, a backlog or a wild stamp expires nothing that could still be paired.
 */
export class VehicleJoin {
  /** When its last pose came, in epoch milliseconds. */
  seenAt = 0;
  between = 0;
  /** The one that took the last pose comes first. */
  private stretches: StretchJoin[] = [];

  constructor(private readonly settings: JoinSettings) {}

  add(pose: Pose, emit: OnPair): void {
    const { settings } = this;
    const time = pose.side === "estimate" && settings.timeOffset ? pose.time + settings.timeOffset : pose.time;
    const own = this.stretches.find((stretch) => stretch.takes(time)) ?? new StretchJoin(settings);
    if (own !== this.stretches[0]) this.stretches = [own, ...this.stretches.filter((other) => other !== own)];
    const held = new HeldPose(pose, time);
    if (this.stretches.length === 1) own.add(held, emit);
    else this.addAmongOthers(own, held, emit);
  }

  private addAmongOthers(own: StretchJoin, held: HeldPose, emit: OnPair): void {
    const { time } = held;
    const advance = Number.isFinite(own.newest) ? Math.max(0, time - own.newest) : 0;
    const hadBothSides = own.hasBothSides;
    const pairs: Pair[] = [];
    own.add(held, (pair) => pairs.push(pair));
    // Once both sides have gone on to a later time, neither has more for an earlier one.
    const hasMovedOn = !hadBothSides && own.hasBothSides;
    for (const [i, other] of [...this.stretches.entries()].reverse()) {
      other.idle = other === own ? 0 : other.idle + advance;
      if (other.idle > this.settings.maxWait || i >= MOST_STRETCHES || (hasMovedOn && other.newest < own.first))
        this.close(other, emit);
    }
    for (const pair of pairs) this.emitOnce(own, pair, emit);
  }

  /** Pairs all that can be paired as things stand, for a vehicle that has fallen quiet. */
  settle(emit: OnPair): void {
    for (const stretch of this.stretches) stretch.settle((pair) => this.emitOnce(stretch, pair, emit), false);
  }

  /** Nothing more will come. */
  end(emit: OnPair): void {
    for (const stretch of this.stretches.toSorted((a, b) => a.first - b.first)) this.close(stretch, emit);
  }

  persist(archive: Archive, dropsPositions: boolean): void {
    this.seenAt = archive.number(this.seenAt);
    const length = archive.number(this.stretches.length);
    if (archive.reading) this.stretches = Array.from({ length }, () => new StretchJoin(this.settings));
    for (const stretch of this.stretches) stretch.persist(archive, dropsPositions);
  }

  private close(stretch: StretchJoin, emit: OnPair): void {
    stretch.settle((pair) => this.emitOnce(stretch, pair, emit), false, Infinity);
    this.between += stretch.between;
    this.stretches = this.stretches.filter((other) => other !== stretch);
  }

  /** A pose that came too late, or came again, has no other side. Another stretch has accounted for its time. */
  private emitOnce(own: StretchJoin, pair: Pair, emit: OnPair): void {
    const isWhole = pair.actual !== NOWHERE && pair.estimate !== undefined;
    const covers = (other: StretchJoin): boolean =>
      other !== own && other.newest > own.newest && other.first <= pair.time && pair.time <= other.newest;
    if (isWhole || !this.stretches.some(covers)) emit(pair);
  }
}
