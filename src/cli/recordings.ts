import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { InputError } from "../errors.js";
import { type ReadHooks, readSamples } from "../ingest/files/read-samples.js";
import type { SampleBatch } from "../model/sample-batch.js";

/** The samples of the files, and then of the pair of trajectories if there is one. `onMatched` is told how that went. */
export async function* readRecordings(
  files: string[],
  config: Config,
  hooks: ReadHooks & { onMatched(sentence: string): void },
): AsyncGenerator<SampleBatch> {
  const { truth, estimate } = config;
  if ((truth === undefined) !== (estimate === undefined)) throw new InputError("--truth and --estimate go together.");
  if (files.length === 0 && truth === undefined) throw new InputError("Name a file, or --truth and --estimate.");
  const options = decodeOptionsOf(config);
  for (const file of files) yield* readSamples(file, options, hooks);
  if (truth === undefined || estimate === undefined) return;
  const { compareTrajectories } = await import("../ingest/trajectories/compare.js");
  yield* compareTrajectories({ ...config, truth, estimate }, options, { ...hooks, onNote: hooks.onMatched });
}
