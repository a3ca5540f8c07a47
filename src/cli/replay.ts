import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { InputError } from "../errors.js";
import type { MeasuredAxis } from "../ingest/decode/measures.js";
import type { BadLine } from "../ingest/files/read-samples.js";
import { createLogger } from "../log.js";
import { POSITION_AXES, wrapped } from "../model/axes.js";
import type { Pose } from "../model/pose.js";
import { TimeSource } from "../model/sample.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { sourceOf } from "../model/source.js";
import { readRecordings } from "../recordings/read-files.js";
import { type Outgoing, openSink, pacer } from "./sink.js";

const SAMPLES_A_MESSAGE = 200;

/** In seconds of driving. Neither side of a pair may be written far ahead of the other. */
const LONGEST_POSES = 5;

/** The numbers that are known. JSON has no infinity, and null would hide a diverged filter. */
const known = (numbers: Record<string, number>): object =>
  Object.fromEntries(
    Object.entries(numbers).flatMap(([key, value = Number.NaN]) =>
      Number.isNaN(value) ? [] : [[key, Math.abs(value) < Number.MAX_VALUE ? value : "inf"]],
    ),
  );

/** `time_s` carries a time that is no epoch time, whose unit the service could not tell. */
function headOf(id: string, time: number, timeSource: number, context: string | null): Outgoing {
  const { vehicle, release } = sourceOf(id);
  const isGuessed = timeSource === TimeSource.guessed || timeSource === TimeSource.epoch;
  return {
    vehicle,
    ...(release === null ? {} : { release }),
    ...(Number.isNaN(time) ? {} : isGuessed ? { time } : { time_s: time }),
    ...(context === null ? {} : { context }),
  };
}

function errorsAt(batch: SampleBatch, i: number, carried: MeasuredAxis[]): object {
  const [error, lateral, longitudinal] = POSITION_AXES.map((axis) => batch.errors[axis]?.[i] ?? Number.NaN);
  const position = batch.positionAt(i);
  return {
    error,
    ...(position && ("lat" in position ? position : { truth_x: position.x, truth_y: position.y })),
    ...(Number.isNaN(lateral + longitudinal) ? {} : { lateral, longitudinal }),
    ...known({
      speed: batch.speed[i],
      odometer: batch.odometer[i],
      ...measuresOf(carried, (name) => batch.errors[name]?.[i]),
    }),
  };
}

function poseMessage({ side, time, frame, place: [a, b, z], yaw, label }: Pose, carried: MeasuredAxis[]): Outgoing {
  const [first, second] = frame === "degrees" ? ["lat_deg", "lon_deg"] : ["x_m", "y_m"];
  return {
    ...headOf(label.source, time, TimeSource.own, label.context),
    [side]: { [first]: null, [second]: null, ...known({ [first]: a, [second]: b, z, heading_deg: wrapped(90 - yaw) }) },
    ...known({ speed: label.speed, odometer: label.odometer, ...measuresOf(carried, (name) => label.values?.[name]) }),
  };
}

export async function replay(
  given: Config,
  files: string[],
  { speed, poses }: { speed: number; poses?: boolean },
): Promise<number> {
  // Which part of a signed error to watch is for the reader of the messages to say.
  const config = { ...given, sign: given.sign ?? "raw", carries: true };
  const carried = decodeOptionsOf(config).measures.axes;
  const log = createLogger(config.logLevel);
  const sink = await openSink(config);
  const waitUntil = pacer(speed);
  const keepsPoses = poses || sink.takesPoses;
  if (keepsPoses && (config.leverArm || config.align))
    throw new InputError(
      "Poses are written where they lie. Give --lever-arm to whatever reads them, and --align only to analyze.",
    );
  const groups = new Map<string, Outgoing[]>();
  const flush = async (): Promise<void> => {
    await sink.write([...groups.values()]);
    groups.clear();
  };
  const counts = new Map<string, number>();
  let [elapsed, flushedAt, firstTime, latest] = [0, 0, 0, Number.NaN];
  const add = async (message: Outgoing, time: number): Promise<void> => {
    // Parking and jumps of the clock are not waited out.
    if (time > latest && time - latest <= config.maxGap) elapsed += time - latest;
    if (!(time <= latest && latest - time <= config.maxGap)) latest = time;
    const group = groups.get(message.vehicle) ?? [];
    const isFull =
      group.push(message) >= SAMPLES_A_MESSAGE || (keepsPoses && Math.abs(time - firstTime) > LONGEST_POSES);
    groups.set(message.vehicle, group);
    if (!isFull && (speed === 0 || elapsed < flushedAt + 1)) return;
    await waitUntil(elapsed);
    await flush();
    [flushedAt, firstTime] = [elapsed, time];
  };
  const hooks = {
    onBadLine: (bad: BadLine) => log.warn(bad, "bad line"),
    onNote: (sentence: string) => log.info(sentence),
  };
  for await (const batch of readRecordings(files, { ...config, keepsPoses }, hooks)) {
    if (sink.takesPoses && batch.length > 0)
      throw new InputError(
        "The input holds errors, or only one side's poses, so it cannot fill two topics. Give --topic.",
      );
    for (const pose of batch.poses) await add(poseMessage(pose, carried), pose.time);
    for (let i = 0; i < batch.length; i++) {
      const id = batch.sources.at(i);
      const index = config.rate ? (counts.get(id) ?? 0) : 0;
      if (config.rate) counts.set(id, index + 1);
      const time = Number.isNaN(batch.time[i]) && config.rate ? index / config.rate : batch.time[i];
      await add(
        { ...headOf(id, time, batch.timeSource[i], batch.contexts.at(i)), ...errorsAt(batch, i, carried) },
        time,
      );
    }
    await flush();
  }
  await sink.close();
  return 0;
}

/** The carried measures, under the keys and in the units that a message has them. */
function measuresOf(carried: MeasuredAxis[], read: (name: string) => number | undefined): Record<string, number> {
  return Object.fromEntries(
    carried.map(({ name, carriedAs }) => [carriedAs?.key, (read(name) ?? Number.NaN) / (carriedAs?.factor ?? 1)]),
  );
}
