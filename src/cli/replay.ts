import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import type { MeasuredAxis } from "../ingest/decode/measures.js";
import { createLogger } from "../log.js";
import { type SampleBatch, TimeSource, TRAVEL_COLUMNS } from "../model/sample-batch.js";
import { type Source, sourceOf } from "../model/source.js";
import { readRecordings } from "../recordings/read-files.js";
import { openSink, pacer } from "./sink.js";

const SAMPLES_A_MESSAGE = 200;

type Outgoing = { vehicle: string; error: number };

/** The measures that a sample has. JSON has no infinity, and null would hide a diverged filter. */
function measuresAt(batch: SampleBatch, i: number, carried: MeasuredAxis[]): Record<string, number | string> {
  const measures: Record<string, number | string> = {};
  const put = (key: string, value = Number.NaN): void => {
    if (!Number.isNaN(value)) measures[key] = Math.abs(value) < Number.MAX_VALUE ? value : "inf";
  };
  for (const key of TRAVEL_COLUMNS) put(key, batch[key][i]);
  for (const { name, carriedAs } of carried)
    if (carriedAs) put(carriedAs.key, (batch.errors[name]?.[i] ?? Number.NaN) / carriedAs.factor);
  return measures;
}

/** A sample as a message. `time_s` carries a time that is no epoch time, whose unit the service could not tell. */
function messageAt(batch: SampleBatch, i: number, source: Source, time: number, carried: MeasuredAxis[]): Outgoing {
  const { contexts, errors } = batch;
  const [error, lateral, longitudinal] = [errors.horizontal, errors.lateral, errors.longitudinal].map(
    (column) => column?.[i] ?? Number.NaN,
  );
  const position = batch.positionAt(i);
  const guessed = batch.timeSource[i] === TimeSource.guessed || batch.timeSource[i] === TimeSource.epoch;
  return {
    vehicle: source.vehicle,
    ...(source.release === null ? {} : { release: source.release }),
    ...(Number.isNaN(time) ? {} : guessed ? { time } : { time_s: time }),
    ...(contexts.at(i) === null ? {} : { context: contexts.at(i) }),
    error,
    ...(position && ("lat" in position ? position : { truth_x: position.x, truth_y: position.y })),
    ...(Number.isNaN(lateral + longitudinal) ? {} : { lateral, longitudinal }),
    ...measuresAt(batch, i, carried),
  };
}

export async function replay(given: Config, files: string[], { speed }: { speed: number }): Promise<number> {
  // Which part of a signed error to watch is for the reader of the messages to say.
  const config = { ...given, sign: given.sign ?? "raw", carries: true };
  const carried = decodeOptionsOf(config).measures.axes;
  const log = createLogger(config.logLevel);
  const sink = await openSink(config);
  const waitUntil = pacer(speed);
  const groups = new Map<string, Outgoing[]>();
  const flush = async (): Promise<void> => {
    await sink.write([...groups.values()]);
    groups.clear();
  };
  const counts = new Map<string, number>();
  let [elapsed, flushedAt, latest] = [0, 0, Number.NaN];
  for await (const batch of readRecordings(files, config, {
    onBadLine: (bad) => log.warn(bad, "bad line"),
    onNote: (sentence) => log.info(sentence),
  })) {
    for (let i = 0; i < batch.length; i++) {
      const id = batch.sources.at(i);
      const source = sourceOf(id);
      const index = config.rate ? (counts.get(id) ?? 0) : 0;
      if (config.rate) counts.set(id, index + 1);
      const own = batch.time[i];
      const time = Number.isNaN(own) && config.rate ? index / config.rate : own;
      // Parking and jumps of the clock are not waited out.
      if (time > latest && time - latest <= config.maxGap) elapsed += time - latest;
      if (!(time <= latest && latest - time <= config.maxGap)) latest = time;
      const group = groups.get(source.vehicle) ?? [];
      groups.set(source.vehicle, group);
      group.push(messageAt(batch, i, source, time, carried));
      if (group.length < SAMPLES_A_MESSAGE && (speed === 0 || elapsed < flushedAt + 1)) continue;
      await waitUntil(elapsed);
      await flush();
      flushedAt = elapsed;
    }
    await flush();
  }
  await sink.close();
  return 0;
}
