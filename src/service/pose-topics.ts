import type { Kafka } from "kafkajs";
import { InputError, quoted } from "../errors.js";
import { TopicId } from "../kafka/patches/topic-id.js";
import { LATEST, TopicLog } from "../kafka/topic-log.js";
import { POSE_SIDES, type PoseSide } from "../model/pose.js";

/** The partitions of an instance share one answer on where the topics end, for so long. */
const ENDS_HOLD_MS = 100;
/** So many of each partition's last offsets show where its vehicles are. */
const OFFSETS_SAMPLED = 500;
/** Two ways of hashing put at least half of the keys apart. A few may be strays. */
const MOST_APART = 0.2;

export interface Ends {
  askedAt: number;
  /** By partition. */
  offsets: Record<PoseSide, number[]>;
}

/** A topic of true poses and one of estimates, which an instance's partitions read for themselves, so as to keep them in step. */
export class PoseTopics {
  readonly logs: Record<PoseSide, TopicLog>;
  readonly truthId: TopicId;
  /** The topics have been seen to put their vehicles in the same partitions. */
  areAlike = false;
  private latest: { until: number; partitions: number; ends: Promise<Ends> } | undefined;

  constructor(kafka: Kafka, truth: string, estimate: string) {
    this.logs = { truth: new TopicLog(kafka, truth), estimate: new TopicLog(kafka, estimate) };
    this.truthId = new TopicId(kafka, truth);
  }

  ends(partitions: number): Promise<Ends> {
    if (!(this.latest?.partitions === partitions && Date.now() < this.latest.until))
      this.latest = { until: Date.now() + ENDS_HOLD_MS, partitions, ends: this.askForEnds(partitions) };
    return this.latest.ends;
  }

  /** Throws if the latest records show a vehicle's two sides in different partitions, where they would never meet. */
  async checkKeys(partitions: number): Promise<void> {
    const { offsets } = await this.ends(partitions);
    const [truths, estimates] = await Promise.all(
      POSE_SIDES.map((side) => partitionsOfVehicles(this.logs[side], offsets[side])),
    );
    const common = [...truths.keys()].filter((name) => estimates.has(name));
    const apart = common.filter((name) => truths.get(name) !== estimates.get(name));
    this.areAlike = common.length > 0 && apart.length === 0;
    if (apart.length <= MOST_APART * common.length) return;
    const [name] = apart;
    throw new InputError(
      `${quoted(name)} is in partition ${truths.get(name)} of ${this.logs.truth.topic} and in partition ${estimates.get(name)} of ${this.logs.estimate.topic}, so its poses would never meet. ` +
        "Key both topics by the vehicle, and have both producers hash keys alike, as with partitioner=murmur2_random in librdkafka.",
    );
  }

  async close(): Promise<void> {
    await Promise.all([this.logs.truth.close(), this.logs.estimate.close(), this.truthId.close()]);
  }

  private async askForEnds(partitions: number): Promise<Ends> {
    const askedAt = Date.now();
    const [truth, estimate] = await Promise.all(
      POSE_SIDES.map((side) => this.logs[side].offsetsAt(LATEST, [...Array(partitions).keys()])),
    );
    return { askedAt, offsets: { truth, estimate } };
  }
}

/** Where each vehicle's newest record is, by its key or else by the name in its JSON. */
async function partitionsOfVehicles(log: TopicLog, ends: number[]): Promise<Map<string, number>> {
  const seen: [name: string, partition: number, timestamp: number][] = [];
  for (const [partition, to] of ends.entries())
    for await (const { records } of log.read({ partition, from: Math.max(0, to - OFFSETS_SAMPLED), to }))
      for (const { key, value, timestamp } of records) {
        const name = key?.toString() ?? /"vehicle"\s*:\s*"([^"]*)"/.exec(value?.toString("utf8", 0, 1000) ?? "")?.[1];
        if (name && value) seen.push([name, partition, Number(timestamp)]);
      }
  return new Map(seen.sort((a, b) => a[2] - b[2]).map(([name, partition]) => [name, partition]));
}
