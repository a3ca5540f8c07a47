import { createHash } from "node:crypto";
import type { Kafka, KafkaMessage, Message } from "kafkajs";
import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { connectionOf, registryOf } from "../config/secrets.js";
import { type Stretch, stretchOf } from "../config/stretch.js";
import { FatalError, InputError, MissingDataError, quoted } from "../errors.js";
import { noteUnread } from "../ingest/files/read-samples.js";
import { isTombstone, RecordDecoder } from "../ingest/kafka-records.js";
import { connectAdmin, createKafka, rootCause } from "../kafka/client.js";
import { isFatal } from "../kafka/failures.js";
import { isDamaged } from "../kafka/patches/batches.js";
import { TopicId } from "../kafka/patches/topic-id.js";
import { type OffsetRange, TopicLog } from "../kafka/topic-log.js";
import { partitionCounts, similarNames } from "../kafka/topics.js";
import { createLogger } from "../log.js";
import type { Counters } from "../model/counters.js";
import type { Input, OffsetsRead } from "../model/provenance.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { sourceOf } from "../model/source.js";
import { count } from "../outputs/words.js";
import { SampleExtent } from "./sample-extent.js";
import { type Listener, MOST_SHOWN, type SampleSink } from "./sample-sink.js";
import { dateOf, isWithin, rangesOf, type StretchRange, whyEmpty } from "./topic-stretch.js";

/** A vehicle's last tombstone in one partition, and how many samples it has dropped. */
interface Tombstone {
  offset: number;
  timestamp: number;
  dropped: number;
}

const forgottenBy = ({ key }: KafkaMessage): string => String(key).trim().normalize();

/** A stretch of a topic, read a partition at a time, so that nothing depends on how the brokers answer. */
class TopicRecording {
  private readonly decoder: RecordDecoder;
  private readonly hash = createHash("sha256");
  private readonly extent = new SampleExtent();
  private readonly notes: string[] = [];
  private readonly offsets: OffsetsRead[] = [];
  private readonly timestamps = { first: Infinity, last: -Infinity };
  private readonly progress = { done: 0, total: 0 };
  /** Where each damaged batch is. */
  private readonly damaged: string[] = [];
  private badShown = 0;

  constructor(
    private readonly topic: string,
    private readonly log: TopicLog,
    private readonly stretch: Stretch,
    private readonly config: Config,
    private readonly counters: Counters,
    private readonly sink: SampleSink,
    private readonly listener: Listener,
  ) {
    this.decoder = new RecordDecoder(decodeOptionsOf(config), counters, registryOf(config));
  }

  async read(partitions: number[]): Promise<Input> {
    const { topic, log, stretch, decoder, extent, notes, offsets, timestamps } = this;
    const ranges = await rangesOf(log, partitions, stretch);
    this.progress.total = 2 * ranges.reduce((sum, { from, to }) => sum + to - from, 0);
    for (const range of ranges) await this.readPartition(range);
    this.noteRemoved();
    const warnings = this.warnOfDamage();
    const records = offsets.reduce((sum, own) => sum + own.records, 0);
    if (records === 0) throw new MissingDataError([await whyEmpty(log, topic, ranges, stretch), ...notes].join(" "));
    this.note(
      `${count(records)} records, with timestamps from ${dateOf(timestamps.first)} to ${dateOf(timestamps.last)}.`,
    );
    if (decoder.reading) this.note(`${decoder.reading}.`);
    this.note(`${extent.describe()}.`);
    const { unread } = decoder;
    const onNote = (sentence: string): void => this.note(sentence.slice(topic.length + 2));
    noteUnread(topic, unread, decodeOptionsOf(this.config), { onNote });
    const [since, until] = [stretch.since?.label ?? null, stretch.until?.label ?? null];
    const sha256 = this.hash.digest("hex");
    return { file: topic, topic, since, until, offsets, sha256, samples: extent.samples, unread, notes, ...warnings };
  }

  private async readPartition(range: StretchRange): Promise<void> {
    const { partition, from } = range;
    const { tombstones, to, endsBeforeLog } = await this.survey(range);
    const own: OffsetsRead = { partition, first: null, last: null, records: 0, removed: range.removed };
    this.sink.open(`${this.topic}, partition ${partition}`, true);
    for await (const fetched of this.fetches({ partition, from, to })) {
      const records = fetched.records.filter((record) => isWithin(this.stretch, record));
      own.removed += fetched.removed;
      for (const { lost, offset } of records.filter(isDamaged))
        this.damaged.push(`${lost.firstOffset} to ${offset} of partition ${partition}`);
      this.account(
        records.filter((record) => !isDamaged(record)),
        own,
      );
      for (let start = 0, end = 0; start < records.length; start = ++end) {
        while (end < records.length && !isTombstone(records[end])) end++;
        if (end > start) await this.decode(records.slice(start, end), partition, tombstones);
      }
    }
    this.progress.done += range.to - to;
    if (own.records + own.removed > 0) this.offsets.push(own);
    for (const [vehicle, { timestamp, dropped }] of tombstones)
      if (dropped > 0 && ++this.counters.forgottenVehicles <= MOST_SHOWN)
        this.note(
          `a tombstone drops the ${count(dropped)} earlier samples of ${quoted(vehicle)}, as it does in the service. To see them, give --until ${dateOf(timestamp)}.`,
        );
    if (!endsBeforeLog && (await this.log.isOpenAt(partition, range.to)))
      this.note(`partition ${partition} is read only up to offset ${range.to}, where a transaction is still open.`);
  }

  /** A first pass, which decodes nothing. A sink cannot give samples back, so the tombstones must be known before them. */
  private async survey(range: OffsetRange) {
    const tombstones = new Map<string, Tombstone>();
    let [to, endsBeforeLog] = [range.from, false];
    for await (const { records, next, removed } of this.fetches(range)) {
      // The second pass must meet the gap too, for it does the counting.
      if (removed > 0) to = next;
      for (const record of records) {
        endsBeforeLog = !isWithin({ until: this.stretch.until }, record);
        if (!isWithin(this.stretch, record)) continue;
        const offset = Number(record.offset);
        to = Math.max(to, offset + 1);
        if (isTombstone(record))
          tombstones.set(forgottenBy(record), { offset, timestamp: Number(record.timestamp), dropped: 0 });
      }
      if (tombstones.size > this.config.maxVehicles)
        throw new InputError(
          `The input has tombstones for over ${this.config.maxVehicles} vehicles. Raise --max-vehicles.`,
        );
    }
    return { tombstones, to, endsBeforeLog };
  }

  private async *fetches(range: OffsetRange): ReturnType<TopicLog["read"]> {
    const { progress } = this;
    const before = progress.done;
    for await (const fetched of this.log.read(range)) {
      yield fetched;
      progress.done = before + fetched.next - range.from;
      const bytes = fetched.records.reduce((sum, { value }) => sum + (value?.length ?? 0), 0);
      this.listener.onBytes?.(bytes, progress.done / progress.total);
    }
  }

  /** The hash is of what kcat prints with -f '%p %o %T %K %S\n%k%s', so that it can be checked from outside. */
  private account(records: KafkaMessage[], own: OffsetsRead): void {
    const { hash, timestamps } = this;
    for (const { offset, timestamp, key, value } of records) {
      hash.update(`${own.partition} ${offset} ${timestamp} ${key?.length ?? -1} ${value?.length ?? -1}\n`);
      if (key) hash.update(key);
      if (value) hash.update(value);
      timestamps.first = Math.min(timestamps.first, Number(timestamp));
      timestamps.last = Math.max(timestamps.last, Number(timestamp));
      own.last = Number(offset);
      own.first ??= own.last;
    }
    own.records += records.length;
  }

  /** No tombstone lies among these records. */
  private async decode(records: KafkaMessage[], partition: number, tombstones: Map<string, Tombstone>): Promise<void> {
    const offset = Number(records[0].offset);
    const take = async (batch: SampleBatch): Promise<void> => {
      if (tombstones.size > 0)
        batch.keep((source) => {
          const tombstone = tombstones.get(sourceOf(source).vehicle);
          if (tombstone === undefined || tombstone.offset < offset) return true;
          tombstone.dropped++;
          return false;
        });
      this.extent.add(batch);
      this.sink.add(batch);
    };
    const bad: Message[] = await this.decoder.decode(records, { topic: this.topic, partition }, undefined, take);
    for (const { headers } of bad)
      if (++this.badShown <= MOST_SHOWN)
        this.note(`partition ${partition}, offset ${headers?.offset}: ${headers?.reason}`);
  }

  private noteRemoved(): void {
    const cut = this.offsets.filter(({ removed }) => removed > 0);
    if (cut.length === 0) return;
    for (const { removed } of cut) this.counters.lostOffsets += removed;
    const which = cut
      .slice(0, MOST_SHOWN)
      .map(({ partition, removed }) => `${count(removed)} of partition ${partition}`);
    const more = cut.length > MOST_SHOWN ? `, and some of ${cut.length - MOST_SHOWN} more` : "";
    this.note(
      `the stretch may be incomplete. Retention, compaction or a deletion has removed offsets that may have been in it: ${which.join(", ")}${more}.`,
    );
  }

  private warnOfDamage(): Pick<Input, "warnings"> {
    const { damaged } = this;
    if (damaged.length === 0) return {};
    const more = damaged.length > MOST_SHOWN ? `, and ${count(damaged.length - MOST_SHOWN)} more batches` : "";
    const message = `Part of the topic is damaged, and whatever errors it held are lost: offsets ${damaged.slice(0, MOST_SHOWN).join(", ")}${more}.`;
    this.note(message);
    return { warnings: [{ code: "damaged-batches", message }] };
  }

  private note(text: string): void {
    const sentence = `${this.topic}: ${text}`;
    this.notes.push(sentence);
    this.listener.onNote?.(sentence);
  }
}

async function partitionsOf(kafka: Kafka, brokers: string[], topic: string): Promise<number[]> {
  const admin = await connectAdmin(kafka, brokers);
  try {
    const names = await admin.listTopics();
    if (!names.includes(topic)) {
      // A topic that may not be described looks missing, until it is asked for by name.
      await admin.fetchTopicMetadata({ topics: [topic] }).catch((error) => {
        if (isFatal(error)) throw error;
      });
      const similar = similarNames(topic, names);
      throw new InputError(
        `There is no topic ${topic}.${similar.length > 0 ? ` Similar: ${similar.join(", ")}.` : ""}`,
      );
    }
    const [partitions] = await partitionCounts(admin, [topic]);
    return Array.from({ length: partitions }, (_, partition) => partition);
  } finally {
    await admin.disconnect();
  }
}

async function withTopic<T>(
  config: Config,
  work: (topic: string, log: TopicLog, stretch: Stretch, partitions: number[]) => Promise<T>,
): Promise<T> {
  const { brokers, topic } = config;
  if (!brokers || !topic) throw new InputError("Reading a topic needs both --brokers and --topic.");
  const stretch = stretchOf(config);
  // Someone is waiting, so each address is tried only about once.
  const kafka = createKafka(connectionOf(config, brokers), createLogger(config.logLevel), brokers.length);
  const [log, topicId] = [new TopicLog(kafka, topic), new TopicId(kafka, topic)];
  try {
    const partitions = await partitionsOf(kafka, brokers, topic);
    const id = await topicId.fetch();
    const result = await work(topic, log, stretch, partitions);
    if ((await topicId.fetch()) !== id) throw new FatalError(`The topic ${topic} was deleted while it was being read.`);
    return result;
  } catch (error) {
    if (error instanceof InputError || error instanceof FatalError) throw error;
    throw new FatalError(`Cannot read the topic ${topic}: ${rootCause(error).message}`, { cause: error });
  } finally {
    await Promise.allSettled([log.close(), topicId.close()]);
  }
}

/** Reads the stretch of a topic that the settings name into a sink. It joins no group, and writes nothing. */
export const readTopic = (config: Config, counters: Counters, sink: SampleSink, listener: Listener): Promise<Input> =>
  withTopic(config, (topic, log, stretch, partitions) =>
    new TopicRecording(topic, log, stretch, config, counters, sink, listener).read(partitions),
  );

/** How many offsets there have been since the stretch began, which shows its growth with no record fetched. */
export const offsetsIn = (config: Config): Promise<number> =>
  withTopic(config, async (_, log, stretch, partitions) =>
    (await rangesOf(log, partitions, stretch)).reduce((sum, { from, to, removed }) => sum + to - from + removed, 0),
  );
