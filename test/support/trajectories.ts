import { compareTrajectories } from "../../dist/ingest/trajectories/compare.js";
import { decodeOptions, samplesIn } from "./decode.js";

/** All the samples of a pair of trajectories, and what was said of them. `settings` are as in a config file. */
export async function compared(comparison, settings = {}) {
  const [samples, notes, bad] = [[], [], []];
  const hooks = { onNote: (note) => notes.push(note), onBadLine: (line) => bad.push(line) };
  for await (const batch of compareTrajectories({ tolerance: 0.01, ...comparison }, decodeOptions(settings), hooks))
    for (const sample of samplesIn(batch)) samples.push(sample);
  return { samples, notes: notes.join("\n"), bad };
}
