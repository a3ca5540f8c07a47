// Seeded histories of a small fleet, and of what is done to the service that watches it.
import { expect } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { analyze } from "../../dist/index.js";
import { allDue } from "../../dist/operators/refit-at-end.js";
import { rayleigh, START } from "./fleet.js";
import { chunksOf } from "./roads.js";
import { testPipeline } from "./state.mjs";

export const SETTINGS = { period: "10h", limit: 3, axis: "horizontal" };
const LIVE = { ...SETTINGS, refitEvery: "20min" };

/** What may befall a stretch of rows. */
const INCIDENTS = [
  (row, i) => (i < 3 ? { ...row, error: 30 } : row),
  (row, i) => (i === 0 ? { ...row, error: 3.2 } : row),
  (row, i) => (i === 0 ? { ...row, error: 2.5 } : row),
  (row, i) => ({ ...row, error: i % 2 ? 100 * row.error : row.error }),
  (row) => ({ ...row, error: 4 * row.error }),
  (row) => ({ ...row, error: null }),
  () => [],
  (row) => ({ ...row, speed: 0, error: row.error / 10 }),
  (row) => ({ ...row, release: undefined }),
];

/** One vehicle's rows at 1 Hz, in order of arrival, and the stretches that an operator might exclude. */
function vehicleRows(vehicle, random) {
  const whole = (below) => Math.floor(random() * below);
  const [releases, length] = [1 + whole(2) * whole(9), 3000 + whole(3000)];
  // With several releases it goes through them all, and rolls back to the first.
  const releaseAt = (i) => `4.${i < 900 || i >= 900 + 660 * (releases - 1) ? 0 : 1 + Math.floor((i - 900) / 660)}`;
  const errors = rayleigh(length + 660 * (releases - 1), whole(1e9), 0.04);
  let rows = Array.from(errors, (error, i) => ({
    vehicle,
    time: START + 1000 * i,
    error,
    speed: 20,
    release: releaseAt(i),
  }));
  const suspect = [];
  for (let left = whole(4); left > 0; left--) {
    const [incident, from, count] = [INCIDENTS[whole(INCIDENTS.length)], whole(rows.length), 1 + whole(2) * whole(900)];
    const start = rows[from].time / 1000;
    rows = rows.flatMap((row, i) => (i >= from && i < from + count ? incident(row, i - from) : row));
    // An exclusion may miss an end of what it is meant for.
    suspect.push({
      vehicle,
      from: start + whole(2) * (whole(40) - 30) - 0.5,
      to: start + 10 + count - whole(2) * whole(12),
      why: "suspect",
    });
  }
  for (let left = whole(3); left > 0; left--) {
    const from = whole(rows.length);
    const stretch = random() < 0.5 ? rows.splice(from, 20 + whole(300)) : rows.slice(from, from + 20 + whole(300));
    rows.splice(from + whole(rows.length - from), 0, ...stretch);
  }
  return { rows, suspect: suspect.filter(({ from, to }) => from < to) };
}

export function historyOf(seed) {
  const random = seededRandom(seed);
  const vehicles = ["a", "b"].map((name) => vehicleRows(name, random));
  const [first, second] = vehicles.map(({ rows }) => chunksOf(rows, 500));
  const batches = Array.from({ length: Math.max(first.length, second.length) }, (_, i) => [
    ...(first[i] ?? []),
    ...(second[i] ?? []),
  ]);
  const suspect = vehicles.flatMap((each) => each.suspect);
  const stepOf = () => ["reload", "restart", "crash", "checkpoint", "none", "none"][Math.floor(6 * random())];
  return batches.map((rows, i) => ({
    rows,
    step: i === batches.length - 1 ? "reload" : stepOf(),
    exclude: suspect.filter(() => random() < 0.6),
  }));
}

/** The results that the service shows once its input is quiet. A crash goes back to the last checkpoint, and reads on from there. */
export async function served(history) {
  let [run, exclude, checkpoints, unstored] = [testPipeline(LIVE), [], [], []];
  const store = () => {
    const checkpoint = run.capture();
    checkpoints = checkpoint.index === 0 ? [checkpoint] : [...checkpoints, checkpoint];
    unstored = [];
  };
  for (const { rows, step, exclude: next } of history) {
    await run.feed(rows);
    unstored.push(rows);
    if (step === "checkpoint" || step === "restart") store();
    if (step === "reload" || step === "restart") exclude = next;
    if (step === "reload") {
      await run.pipeline.changeSettings(modelSettingsOf(loadConfig({ ...LIVE, exclude }, {})));
      await run.pipeline.judgeAfresh();
    }
    if (step !== "restart" && step !== "crash") continue;
    run = testPipeline({ ...LIVE, exclude });
    for (const { bytes } of checkpoints) run.apply(bytes);
    await run.resume();
    for (const again of unstored) await run.feed(again);
  }
  await run.pipeline.send(allDue(run.state, "quiet"));
  await run.pipeline.drain();
  return Array.from(run.state.verdicts.latest.values(), ({ text }) => JSON.parse(text));
}

/** No stream that the service shows is `within` unless `analyze` finds it so. It gives the pairs of verdicts. */
export function expectNoMoreLenient(shown, analyzed, what = "") {
  const keyOf = ({ vehicle, context, axis, release }) => JSON.stringify([vehicle, context, axis, release]);
  const verdicts = new Map(analyzed.map((stream) => [keyOf(stream), stream.levels[0].verdict]));
  const pairs = shown.map((stream) => ({
    stream: keyOf(stream),
    live: stream.levels[0].verdict,
    recorded: verdicts.get(keyOf(stream)),
  }));
  expect(
    pairs.filter(({ live, recorded }) => live === "within" && recorded !== "within"),
    what,
  ).toEqual([]);
  return pairs;
}

/** Runs a history through the service and through `analyze`, which reads the file that `write` makes. */
export async function expectLawHolds(seed, write) {
  const history = historyOf(seed);
  const file = write(`history-${seed}.jsonl`, history.map(({ rows }) => JSON.stringify(rows)).join("\n"));
  const [{ streams }, shown] = await Promise.all([
    analyze(file, { ...SETTINGS, exclude: history.at(-1).exclude }),
    served(history),
  ]);
  return expectNoMoreLenient(shown, streams, `seed ${seed}`);
}
