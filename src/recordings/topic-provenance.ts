import { createHash } from "node:crypto";
import type { KafkaMessage } from "kafkajs";
import { isDamaged } from "../kafka/patches/batches.js";
import type { Counters } from "../model/counters.js";
import { someOf } from "../model/lists.js";
import type { Input, OffsetsRead } from "../model/provenance.js";
import { count } from "../outputs/words.js";
import { type Listener, MOST_SHOWN } from "./sample-sink.js";

/** What was read of a topic and what was lost: its offsets, their hash, and notes. */
export class TopicProvenance {
  readonly notes: string[] = [];
  readonly offsets: OffsetsRead[] = [];
  readonly timestamps = { first: Infinity, last: -Infinity };
  /** Of what kcat prints with -f '%p %o %T %K %S\n%k%s', so that it can be checked from outside. */
  readonly hash = createHash("sha256");
  /** Where each damaged batch is. */
  private readonly damaged: string[] = [];

  constructor(
    private readonly topic: string,
    private readonly listener: Listener,
  ) {}

  add(record: KafkaMessage, own: OffsetsRead): void {
    const { hash, timestamps } = this;
    const { offset, timestamp, key, value } = record;
    if (isDamaged(record)) {
      this.damaged.push(`${record.lost.firstOffset} to ${offset} of partition ${own.partition}`);
      return;
    }
    hash.update(`${own.partition} ${offset} ${timestamp} ${key?.length ?? -1} ${value?.length ?? -1}\n`);
    if (key) hash.update(key);
    if (value) hash.update(value);
    timestamps.first = Math.min(timestamps.first, Number(timestamp));
    timestamps.last = Math.max(timestamps.last, Number(timestamp));
    own.last = Number(offset);
    own.first ??= own.last;
    own.records++;
  }

  noteRemoved(counters: Counters): void {
    const cut = this.offsets.filter(({ removed }) => removed > 0);
    if (cut.length === 0) return;
    for (const { removed } of cut) counters.lostOffsets += removed;
    const which = cut.map(({ partition, removed }) => `${count(removed)} of partition ${partition}`);
    this.note(
      `the stretch may be incomplete. Retention, compaction or a deletion has removed offsets that may have been in it: ${someOf(which, MOST_SHOWN)}.`,
    );
  }

  warnOfDamage(): Pick<Input, "warnings"> {
    const { damaged } = this;
    if (damaged.length === 0) return {};

    const message = `Part of the topic is damaged, and whatever errors it held are lost: offsets ${someOf(damaged, MOST_SHOWN)}.`;
    this.note(message);
    return { warnings: [{ code: "damaged-batches", message }] };
  }

  note(text: string): void {
    const sentence = `${this.topic}: ${text}`;
    this.notes.push(sentence);
    this.listener.onNote?.(sentence);
  }
}
