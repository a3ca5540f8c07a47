import { expect, it } from "vitest";
import { libraryConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { Counters } from "../../dist/model/counters.js";
import { SampleBatch } from "../../dist/model/sample-batch.js";
import { sourceId } from "../../dist/model/source.js";
import { emptyState } from "../../dist/operators/monitor-state.js";
import { withConflict } from "../../dist/recordings/compare.js";
import { Recording } from "../../dist/recordings/recording.js";
import { conflictIn, cutBlocks } from "../../dist/recordings/side-blocks.js";
import { wandering } from "../support/roads.js";

/** The conflict in the releases "old" and "new" of a topic that holds these rows. */
function conflictOf(rows) {
  const [settings, counters] = [{ ...modelSettingsOf(libraryConfig({})), refitEvery: null }, new Counters()];
  const [recordings, batch] = [new Recording(settings, counters), new SampleBatch()];
  for (const { release, time, error } of rows) {
    const vehicle = sourceId("v", release);
    batch.push({ vehicle, context: null, time: time / 1000, timeSource: 0, axes: ["horizontal"], errors: [error] });
  }
  recordings.open("errors, partition 0", true);
  recordings.add(batch);
  cutBlocks(recordings, emptyState(settings, counters), { names: { baseline: "old", candidate: "new" }, axes: [] });
  return conflictIn(recordings.sorter);
}

const driveOn = (release, seed) => wandering(seed, 1).map((row) => ({ ...row, release }));

it.each([
  ["old", "no-worse", "undecided"],
  ["new", "no-worse", "undecided"],
  ["new", "worse", "worse"],
  ["other", "no-worse", "no-worse"],
])("a conflict in the release %s of a topic turns %s into %s", (release, before, after) => {
  const rows = ["old", "new", "other"].flatMap((each) => driveOn(each, 1));
  const conflict = conflictOf([...rows, ...driveOn(release, 2)]);
  expect(withConflict({ verdict: before, reasons: [], contexts: [] }, conflict).verdict).toBe(after);
});
