import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { InputError, quoted } from "../errors.js";
import { fileKind } from "../ingest/files/file-kind.js";
import { partitionOf } from "../ingest/files/folders.js";
import { type ReadHooks, readSamples, vehicleNameOf } from "../ingest/files/read-samples.js";
import { compareTrajectories, compareVehicles } from "../ingest/trajectories/compare.js";
import { PoseRecording } from "../ingest/trajectories/pose-recording.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { distinctFiles, vehicleNames } from "./input-files.js";
import { SampleExtent } from "./sample-extent.js";

/** Passes a file's samples on and holds its lone poses, and then says at what rate and over what span its samples came. */
async function* described(
  path: string,
  batches: AsyncIterable<SampleBatch>,
  poses: PoseRecording,
  hooks: Required<Pick<ReadHooks, "onNote">>,
): AsyncGenerator<SampleBatch> {
  const extent = new SampleExtent();
  for await (const batch of batches) {
    extent.add(batch);
    poses.add(batch.poses.splice(0));
    yield batch;
  }
  hooks.onNote(`${path}: ${extent.describe()}.`);
}

/** The samples of the files, and then of the pair of trajectories if there is one. A format's reader loads when it is met. */
export async function* readRecordings(
  given: string[],
  config: Config & { keepsPoses?: boolean },
  hooks: ReadHooks & Required<Pick<ReadHooks, "onNote">> & { onFile?(file: string): void },
): AsyncGenerator<SampleBatch> {
  const { truth, estimate, truthTopic, estimateTopic } = config;
  if ((truth === undefined) !== (estimate === undefined))
    throw new InputError("--truth and --estimate go together. Each names a file of poses or a bag.");
  if (truth === undefined && (truthTopic === undefined) !== (estimateTopic === undefined))
    throw new InputError(
      "--truth-topic and --estimate-topic go together. To hold a bag against another file, give them as --truth and --estimate.",
    );
  if (given.length === 0 && truth === undefined) throw new InputError("Name a file, or --truth and --estimate.");

  if (truth === undefined && truthTopic !== undefined && truthTopic === estimateTopic)
    throw new InputError(
      "--truth-topic and --estimate-topic name the same topic. On /tf, add each one's frames, as in /tf:map:base_link. Give two bags as --truth and --estimate.",
    );
  const options = decodeOptionsOf(config);
  const compared = (sides: { truth: string; estimate: string }, vehicle?: string) =>
    compareTrajectories({ ...config, ...sides }, options, { ...hooks, vehicle });
  const poses = new PoseRecording();
  const files = await distinctFiles(given, hooks.onNote);
  const names = vehicleNames(files);
  for (const [i, file] of files.entries()) {
    const [kind, vehicle] = [fileKind(file), names[i]];
    hooks.onFile?.(file);
    if (vehicle !== vehicleNameOf(file) && partitionOf(file).size === 0)
      hooks.onNote(
        `${file} has the same name as another file, so rows that name no vehicle are those of ${quoted(vehicle)}.`,
      );
    if (kind === "bag") yield* compared({ truth: file, estimate: file }, vehicle);
    else yield* described(file, readSamples(file, options, { ...hooks, vehicle }), poses, hooks);
    yield* compareVehicles(poses.take(i === files.length - 1), config, options, hooks);
  }
  if (truth === undefined || estimate === undefined) return;
  hooks.onFile?.(estimate);
  yield* compared({ truth, estimate });
}
