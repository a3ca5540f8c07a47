import { createHash, type Hash } from "node:crypto";
import type { Config } from "../config/catalogue.js";
import { InputError } from "../errors.js";
import type { BadLine } from "../ingest/files/read-samples.js";
import type { Counters } from "../model/counters.js";
import type { Input, InputWarning } from "../model/provenance.js";
import { sha256Of } from "./input-files.js";
import { readRecordings } from "./read-files.js";
import { type Listener, MOST_SHOWN, type SampleSink } from "./sample-sink.js";

/** After so many files, only a new kind of note is passed on. */
const MOST_DESCRIBED = 3;

/** Reads recordings into a sink, or with none the topic that the settings name. It says what each was and how it was read. */
export async function readInputs(
  files: string[],
  config: Config,
  counters: Counters,
  sink: SampleSink,
  listener: Listener,
): Promise<Input[]> {
  const hasFiles = files.length > 0 || config.truth !== undefined || config.estimate !== undefined;
  const hasStretch = config.since !== undefined || config.until !== undefined;
  if (hasFiles && hasStretch)
    throw new InputError("--since and --until choose records of a topic, and do not go with files.");
  if (!hasFiles && (config.brokers || config.topic || hasStretch))
    return (await import("./topic-recording.js")).readTopics(config, counters, sink, listener);
  const read: { input: Input; streamed: Hash | null }[] = [];
  const early: string[] = [];
  const kinds = new Set<string>();
  let repeats = 0;
  const begin = (file: string): void => {
    const input = { file, sha256: null, samples: 0, unread: [], notes: early.splice(0) };
    read.push({ input, streamed: createHash("sha256") });
  };
  const latest = (): Input => read[read.length - 1].input;
  const onNote = (sentence: string, warning?: InputWarning): void => {
    if (warning) latest().warnings = [...(latest().warnings ?? []), warning];
    (read.length > 0 ? latest().notes : early).push(sentence);
    const kind = sentence.replaceAll(read.at(-1)?.input.file ?? "", "").replace(/\d[\d.,:-]*/g, "0");
    if (read.length <= MOST_DESCRIBED || !kinds.has(kind)) listener.onNote?.(sentence);
    else if (repeats++ === 0)
      listener.onNote?.("Notes like these on the further files are left out. --json and the report have them.");
    kinds.add(kind);
  };
  const hooks = {
    onNote,
    onFile(file: string): void {
      begin(file);
      sink.open(file);
    },
    onUnread: (names: string[]) => void latest().unread.push(...names),
    onBytes(count: number, bytes?: Buffer): void {
      const own = read[read.length - 1];
      if (bytes === undefined || own.input.file === config.estimate) own.streamed = null;
      else own.streamed?.update(bytes);
      listener.onBytes?.(count);
    },
    onBadLine({ file, line, reason }: BadLine): void {
      if (++counters.badMessages <= MOST_SHOWN) onNote(`${file}, line ${line}: ${reason}`);
    },
  };
  const lost = new Map<Input, number>();
  for await (const batch of readRecordings(files, config, hooks)) {
    latest().samples += batch.length;
    if (batch.lostTruths > 0) lost.set(latest(), (lost.get(latest()) ?? 0) + batch.lostTruths);
    sink.add(batch);
  }
  for (const [input, count] of lost) {
    const message = `The truth is 0,0 in ${count} rows, away from the vehicle. They are gaps, and no error is known there.`;
    input.notes.push(message);
    input.warnings = [...(input.warnings ?? []), { code: "truth-gaps", message }];
    listener.onNote?.(`${input.file}: ${message}`);
  }
  for (const { input, streamed } of read) input.sha256 = streamed?.digest("hex") ?? (await sha256Of(input.file));
  const others: Input[] = [];
  for (const file of [config.truth, config.times])
    if (file !== undefined) others.push({ file, sha256: await sha256Of(file), samples: 0, unread: [], notes: [] });
  return [...read.map(({ input }) => input), ...others];
}

/** What was not used as it came, in sentences. */
export function skippedIn(counters: Counters): string[] {
  const counts: [number, string][] = [
    [counters.lostOffsets, "Offsets that Kafka has removed, which may have been in the stretch"],
    [counters.forgottenVehicles, "Vehicles whose earlier samples a tombstone dropped"],
    [counters.invalid, "Samples skipped for having no valid value"],
    [counters.badMessages, "Lines that could not be read"],
    [counters.excluded, "Samples that the config file excludes"],
    [counters.duplicates, "Duplicates dropped"],
    [counters.conflicts, "Samples dropped for giving other values for the same time"],
    [counters.reordered, "Samples that came out of order"],
    [counters.clockJumps, "Times that a clock jumped back"],
    [counters.overContextCap, "Samples past --max-contexts, which count for no context"],
  ];
  return counts.filter(([count]) => count > 0).map(([count, what]) => `${what}: ${count.toLocaleString("en-US")}.`);
}
