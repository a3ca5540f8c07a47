import { loadConfig } from "../../dist/config/load.js";
import { decodeOptionsOf, poseSettingsOf } from "../../dist/config/model.js";
import { MessageDecoder } from "../../dist/ingest/decode/message.js";
import { readSamples } from "../../dist/ingest/files/read-samples.js";
import { readUntil, throughJoin } from "../../dist/ingest/join/join-poses.js";
import { PoseStore } from "../../dist/ingest/join/pose-store.js";
import { POSITION_AXES } from "../../dist/model/axes.js";
import { SampleBatch } from "../../dist/model/sample-batch.js";

const DEFAULTS = decodeOptionsOf(loadConfig({}, {}));
export const decodeOptions = (settings?) => (settings ? decodeOptionsOf(loadConfig(settings, {})) : DEFAULTS);

export const sourcesIn = (batch) => Array.from({ length: batch.length }, (_, i) => batch.sources.at(i));

export const samplesIn = (batch) =>
  sourcesIn(batch).map((vehicle, i) => {
    const [horizontal, lateral, longitudinal] = POSITION_AXES.map((axis) => batch.errors[axis]?.[i] ?? Number.NaN);
    const time = batch.time[i];
    return { vehicle, context: batch.contexts.at(i), horizontal, lateral, longitudinal, time };
  });

/** Decodes one message as from a Kafka record with the key "key" and the timestamp 1000 s. */
export function decode(message, settings) {
  const batch = new SampleBatch();
  const text = typeof message === "string" ? message : JSON.stringify(message);
  try {
    new MessageDecoder(decodeOptions(settings)).decodeText(text, { vehicle: () => "key", time: () => 1000 }, batch);
    return { samples: samplesIn(batch) };
  } catch (error) {
    return { samples: samplesIn(batch), error };
  }
}

/** A file's samples as the service gets them, with its poses joined. */
export async function* readJoined(path, options, hooks) {
  const poses = new PoseStore(poseSettingsOf(loadConfig({}, {})), () => {});
  for await (const batch of readSamples(path, options, hooks)) yield* throughJoin(poses, batch);
  yield* throughJoin(poses, readUntil(Infinity));
}

/** All of a file's samples, its bad lines, and what was said of it. */
export async function readFile(path, settings) {
  const [samples, bad, notes] = [[], [], []];
  for await (const batch of readJoined(path, decodeOptions(settings), {
    onBadLine: (line) => bad.push(line),
    onNote: (note) => notes.push(note),
  }))
    samples.push(...samplesIn(batch));
  return { samples, bad, notes };
}
