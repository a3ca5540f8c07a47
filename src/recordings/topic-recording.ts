import type { KafkaMessage, Message } from "kafkajs";
import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { registryOf } from "../config/secrets.js";
import type { Stretch } from "../config/stretch.js";
import { MissingDataError, quoted } from "../errors.js";
import { sum } from "../estimators/numerics/descriptive.js";
import { noteUnread } from "../ingest/files/read-samples.js";
import { forgottenBy, isTombstone, RecordDecoder } from "../ingest/kafka-records.js";
import { compareVehicles } from "../ingest/trajectories/compare.js";
import { PoseRecording } from "../ingest/trajectories/pose-recording.js";
import type { OffsetRange, TopicLog } from "../kafka/topic-log.js";
import type { Counters } from "../model/counters.js";
import type { Pose, PoseSide } from "../model/pose.js";
import type { Input, InputWarning, OffsetsRead } from "../model/provenance.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { sourceOf } from "../model/source.js";
import { count } from "../outputs/words.js";
import { SampleExtent } from "./sample-extent.js";
import { type Listener, MOST_SHOWN, type SampleSink } from "./sample-sink.js";
import { topicsIn, withTopic } from "./topic-connection.js";
import { TopicProvenance } from "./topic-provenance.js";
import { dateOf, isWithin, rangesOf, type StretchRange, whyEmpty } from "./topic-stretch.js";
import { surveyPartition, type Tombstone } from "./topic-survey.js";

/** What the topics of one reading share. */
interface Joining {
  poses: PoseRecording;
  /** The timestamp of each vehicle's last tombstone on the topics that have been read. */
  forgotten: Map<string, number>;
}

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
    private readonly config: Config & { side?: PoseSide },
    private readonly counters: Counters,
    private readonly sink: SampleSink,
    private readonly listener: Listener,
    private readonly joining: Joining,
  ) {
    this.decoder = new RecordDecoder({ ...decodeOptionsOf(config), side: config.side }, counters, registryOf(config));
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
    for (const [vehicle, { timestamp }] of tombstones) this.joining.forgotten.set(vehicle, timestamp);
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
    // A tombstone among the estimates drops the earlier truth too.
    const isRemembered = (record: KafkaMessage): boolean =>
      !(Number(record.timestamp) <= (this.joining.forgotten.get(forgottenBy(record)) ?? -Infinity));
    const take = async (batch: SampleBatch): Promise<void> => {
      if (tombstones.size > 0)
        batch.keep((source) => {
          const tombstone = tombstones.get(sourceOf(source).vehicle);
          if (tombstone === undefined || tombstone.offset < offset) return true;
          tombstone.dropped++;
          return false;
        });
      const isKept = ({ label }: Pose): boolean => !((tombstones.get(label.vehicle)?.offset ?? -1) > offset);
      this.joining.poses.add(batch.poses.filter(isKept));
      this.extent.add(batch);
      this.sink.add(batch);
    };
    const bad: Message[] = await this.decoder.decode(
      this.config.side === "truth" ? records.filter(isRemembered) : records,
      { topic: this.log.topic, partition },
      undefined,
      take,
    );
    for (const { headers } of bad)
      if (++this.badShown <= MOST_SHOWN)
        this.provenance.note(`partition ${partition}, offset ${headers?.offset}: ${headers?.reason}`);
  }
}

/** Reads the stretch of the topics that the settings name into a sink. It joins no group, and writes nothing. */
export async function readTopics(
  config: Config,
  counters: Counters,
  sink: SampleSink,
  listener: Listener,
): Promise<Input[]> {
  const joining: Joining = { poses: new PoseRecording(), forgotten: new Map() };
  const inputs: Input[] = [];
  for (const { topic, side } of topicsIn(config))
    inputs.push(
      await withTopic(config, topic, (log, stretch, partitions) =>
        new TopicRecording(log, stretch, { ...config, side }, counters, sink, listener, joining).read(partitions),
      ),
    );

  const [input] = inputs;
  const onNote = (sentence: string, warning?: InputWarning): void => {
    input.notes.push(sentence);
    if (warning) input.warnings = [...(input.warnings ?? []), warning];
    listener.onNote?.(sentence);
  };
  sink.open(input.file, true);
  for await (const batch of compareVehicles(joining.poses.take(true), config, decodeOptionsOf(config), { onNote })) {
    input.samples += batch.length;
    sink.add(batch);
  }
  return inputs;
}

/** How many offsets there have been since the stretch began, which shows its growth with no record fetched. */
export async function offsetsIn(config: Config): Promise<number> {
  const ranges = await Promise.all(
    topicsIn(config).map(({ topic }) =>
      withTopic(config, topic, (log, stretch, partitions) => rangesOf(log, partitions, stretch)),
    ),
  );
  return sum(ranges.flat().map(({ from, to, removed }) => to - from + removed));
}
