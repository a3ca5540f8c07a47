import type { Batch, Kafka, Message, Producer } from "kafkajs";
import { createProducer } from "../ingest/kafka/client.js";
import type { RecordDecoder } from "../ingest/kafka/records.js";
import { sendAll } from "../ingest/kafka/send.js";
import type { Pipeline } from "../operators/pipeline.js";
import type { StreamEvent } from "../operators/stream.js";
import type { Station } from "./station.js";
import type { TopicPlan } from "./topic-plan.js";

export interface TaskContext {
  kafka: Kafka;
  plan: TopicPlan;
  station: Station;
  decoder: RecordDecoder;
}

/** One input partition while this instance owns it: its pipeline, and the output that awaits the next commit. */
export class PartitionTask {
  private nextOffset = 0;
  private committedOffset = 0;
  private readonly pipeline: Pipeline;
  private readonly producer: Producer;
  private outbox = { bounds: [] as Message[], alerts: [] as Message[], deadLetters: [] as Message[] };
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly partition: number,
    private readonly context: TaskContext,
  ) {
    const { kafka, plan, station } = context;
    this.pipeline = station.openPipeline({ partition, live: true, onEvent: (event) => this.collect(event) });
    this.producer = createProducer(kafka, { transactionalId: `${plan.group}.${partition}` });
  }

  async consume({ topic, messages }: Batch): Promise<void> {
    await this.inTurn(async () => {
      const { decoder, station } = this.context;
      // Every rejoin of the group rewinds to the committed offset.
      const fresh = messages.filter(({ offset }) => Number(offset) >= this.nextOffset);
      if (fresh.length === 0) return;
      const { batch, deadLetters } = await decoder.decode(fresh, { topic, partition: this.partition });
      await this.pipeline.ingest(batch);
      for (const letter of deadLetters) this.outbox.deadLetters.push(letter);
      station.tally.badMessages += deadLetters.length;
      this.nextOffset = Number(fresh[fresh.length - 1].offset) + 1;
    });
  }

  refitQuiet(): Promise<void> {
    return this.inTurn(() => this.pipeline.run(this.pipeline.fleet.refitQuiet()));
  }

  commit(): Promise<void> {
    return this.inTurn(async () => {
      const { outbox, nextOffset, partition } = this;
      const { plan } = this.context;
      if (nextOffset === this.committedOffset && Object.values(outbox).every(({ length }) => length === 0)) return;
      this.outbox = { bounds: [], alerts: [], deadLetters: [] };
      await this.producer.connect();
      const transaction = await this.producer.transaction();
      for (const kind of ["bounds", "alerts", "deadLetters"] as const) {
        const messages = outbox[kind].map((message) => ({ ...message, partition: partition % plan[kind].partitions }));
        await sendAll(transaction, plan[kind].name, messages);
      }
      const topics = [{ topic: plan.input.name, partitions: [{ partition, offset: String(nextOffset) }] }];
      await transaction.sendOffsets({ consumerGroupId: plan.group, topics });
      await transaction.commit();
      this.committedOffset = nextOffset;
    });
  }

  async close(): Promise<void> {
    this.pipeline.close();
    this.context.station.board.dropPartition(this.partition);
    await this.producer.disconnect();
  }

  private collect(event: StreamEvent): void {
    const message = { key: event.vehicle ?? event.context ?? "fleet", value: JSON.stringify(event) };
    this.outbox[event.type === "bound" ? "bounds" : "alerts"].push(message);
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(work);
    this.turn = result;
    return result;
  }
}
