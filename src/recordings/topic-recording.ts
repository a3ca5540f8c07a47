import type { KafkaMessage, Message } from "kafkajs";
import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { registryOf } from "../config/secrets.js";
import type { Stretch } from "../config/stretch.js";
import { MissingDataError, quoted } from "../errors.js";
import { noteUnread } from "../ingest/files/read-samples.js";
import { isTombstone, RecordDecoder } from "../ingest/kafka-records.js";
import type { OffsetRange, TopicLog } from "../kafka/topic-log.js";
import type { Counters } from "../model/counters.js";
import type { Input, OffsetsRead } from "../model/provenance.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { sourceOf } from "../model/source.js";
import { count } from "../outputs/words.js";
import { SampleExtent } from "./sample-extent.js";
import { type Listener, MOST_SHOWN, type SampleSink } from "./sample-sink.js";
import { withTopic } from "./topic-connection.js";
import { TopicProvenance } from "./topic-provenance.js";
import { dateOf, isWithin, rangesOf, type StretchRange, whyEmpty } from "./topic-stretch.js";
import { surveyPartition, type Tombstone } from "./topic-survey.js";

/** Decodes a stretch of a topic a partition at a time, so that nothing depends on how the brokers answer. */
class TopicRecording {
  private readonly decoder: RecordDecoder;
  private readonly provenance: TopicProvenance;
  private readonly extent = new SampleExtent();
  private readonly progress = { done: 0, total: 0 };
  private badShown = 0;

  constructor(
    private readonly log: TopicLog,
    private readonly stretch: Stretch,
    private readonly config: Config,
    private readonly counters: Counters,
    private readonly sink: SampleSink,
    private readonly listener: Listener,
  ) {
    this.decoder = new RecordDecoder(decodeOptionsOf(config), counters, registryOf(config));
    this.provenance = new TopicProvenance(log.topic, listener);
  }

  async read(partitions: number[]): Promise<Input> {
    const { log, stretch, decoder, extent, provenance } = this;
    const { topic } = log;
    const { notes, offsets, timestamps } = provenance;
    const ranges = await rangesOf(log, partitions, stretch);
    this.progress.total = 2 * ranges.reduce((sum, { from, to }) => sum + to - from, 0);
    for (const range of ranges) await this.readPartition(range);
    provenance.noteRemoved(this.counters);
    const warnings = provenance.warnOfDamage();
    const records = offsets.reduce((sum, own) => sum + own.records, 0);
    if (records === 0) throw new MissingDataError([await whyEmpty(log, topic, ranges, stretch), ...notes].join(" "));
    provenance.note(
      `${count(records)} records, with timestamps from ${dateOf(timestamps.first)} to ${dateOf(timestamps.last)}.`,
    );
    if (decoder.reading) provenance.note(`${decoder.reading}.`);
    provenance.note(`${extent.describe()}.`);
    const { unread } = decoder;
    const onNote = (sentence: string): void => provenance.note(sentence.slice(topic.length + 2));
    noteUnread(topic, unread, decodeOptionsOf(this.config), { onNote });
    const [since, until] = [stretch.since?.label ?? null, stretch.until?.label ?? null];
    const sha256 = provenance.hash.digest("hex");
    return { file: topic, topic, since, until, offsets, sha256, samples: extent.samples, unread, notes, ...warnings };
  }

  private async readPartition(range: StretchRange): Promise<void> {
    const { partition, from } = range;
    const { tombstones, to, endsBeforeLog } = await surveyPartition(
      this.fetches(range),
      from,
      this.stretch,
      this.config.maxVehicles,
    );
    const own: OffsetsRead = { partition, first: null, last: null, records: 0, removed: range.removed };
    this.sink.open(`${this.log.topic}, partition ${partition}`, true);
    for await (const fetched of this.fetches({ partition, from, to })) {
      const records = fetched.records.filter((record) => isWithin(this.stretch, record));
      own.removed += fetched.removed;
      for (const record of records) this.provenance.add(record, own);
      for (let start = 0, end = 0; start < records.length; start = ++end) {
        while (end < records.length && !isTombstone(records[end])) end++;
        if (end > start) await this.decode(records.slice(start, end), partition, tombstones);
      }
    }
    this.progress.done += range.to - to;
    if (own.records + own.removed > 0) this.provenance.offsets.push(own);
    for (const [vehicle, { timestamp, dropped }] of tombstones)
      if (dropped > 0 && ++this.counters.forgottenVehicles <= MOST_SHOWN)
        this.provenance.note(
          `a tombstone drops the ${count(dropped)} earlier samples of ${quoted(vehicle)}, as it does in the service. To see them, give --until ${dateOf(timestamp)}.`,
        );
    if (!endsBeforeLog && (await this.log.isOpenAt(partition, range.to)))
      this.provenance.note(
        `partition ${partition} is read only up to offset ${range.to}, where a transaction is still open.`,
      );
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
    const bad: Message[] = await this.decoder.decode(records, { topic: this.log.topic, partition }, undefined, take);
    for (const { headers } of bad)
      if (++this.badShown <= MOST_SHOWN)
        this.provenance.note(`partition ${partition}, offset ${headers?.offset}: ${headers?.reason}`);
  }
}

/** Reads the stretch of a topic that the settings name into a sink. It joins no group, and writes nothing. */
export const readTopic = (config: Config, counters: Counters, sink: SampleSink, listener: Listener): Promise<Input> =>
  withTopic(config, (log, stretch, partitions) =>
    new TopicRecording(log, stretch, config, counters, sink, listener).read(partitions),
  );

/** How many offsets there have been since the stretch began, which shows its growth with no record fetched. */
export const offsetsIn = (config: Config): Promise<number> =>
  withTopic(config, async (log, stretch, partitions) =>
    (await rangesOf(log, partitions, stretch)).reduce((sum, { from, to, removed }) => sum + to - from + removed, 0),
  );
