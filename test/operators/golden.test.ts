// These pin the pipe's events, so that a change of structure can be shown to change nothing else. They say nothing of
// whether the figures are right. After a change that is meant, `npx vitest run golden -u` rewrites them.
import { expect, it } from "vitest";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { simulateFleet } from "../../dist/simulation/fleet.js";
import { START } from "../support/fleet.js";
import { runLive, sortedBy, wandering } from "../support/roads.js";

function simulated(vehicles, minutes, degradeAfter) {
  const fleet = simulateFleet({ vehicles, rate: 5, seed: 1, start: START, degradeAfter });
  return Array.from({ length: 60 * minutes }, () => fleet.next().value.flat()).flat();
}

function untidy() {
  const random = seededRandom(1);
  const rows = wandering(1, 90).map((row, i) => ({
    ...row,
    time: row.time + (i < 9000 ? 0 : 7_200_000),
    error: i % 7001 === 7000 ? 2 : i > 12_000 && i < 13_500 ? 0.03 : random() < 0.01 ? null : row.error,
  }));
  const backlog = wandering(2, 10, { start: START - 86_400_000 });
  return [...sortedBy(rows, ({ time }) => time + 2000 * random()), ...rows.slice(500, 4000), ...backlog];
}

const REPLAYS = {
  "three-axes": () => [
    simulated(2, 60, 2400),
    { period: "1h", limits: [{ limit: 0.3 }, { limit: 0.1, axis: "lateral", context: "tunnel" }], window: "30min" },
  ],
  peers: () => [simulated(4, 60, 3000), { axis: "horizontal", limit: 1.4 }],
  untidy: () => [
    untidy(),
    {
      period: "2h",
      limit: 1,
      window: "20min",
      exclude: [{ vehicle: "v", from: "2026-03-02T00:10:00Z", to: "2026-03-02T00:12:00Z", why: "no base" }],
    },
  ],
  "long-window": () => [wandering(3, 1200), { limit: 2, window: "16h", refitEvery: "10min" }],
};

const lineOf = ({
  type,
  trigger,
  vehicle,
  context,
  axis,
  samples,
  drivingSeconds,
  status,
  levels,
  reasons,
  worst,
  id,
}) =>
  [
    [type, trigger, vehicle, context, axis, samples, drivingSeconds, status, levels[0].verdict],
    [levels[0].upper?.toPrecision(5), worst[0]?.error, reasons.map(({ code }) => code).join(), id.slice(0, 6)],
  ]
    .flat()
    .map((field) => field || "-")
    .join(" ");

it.each(Object.keys(REPLAYS))("the events of %s are as they were", async (name) => {
  const [messages, settings] = REPLAYS[name]();
  const { events } = await runLive(messages, { refitEvery: "3min", ...settings });
  await expect(`${events.map(lineOf).join("\n")}\n`).toMatchFileSnapshot(`../fixtures/golden/${name}.txt`);
});
