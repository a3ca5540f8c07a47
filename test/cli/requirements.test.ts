import { parse } from "csv-parse/sync";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { analyze } from "../../dist/index.js";
import { tailbound } from "../support/cli.mjs";
import { drive, rayleigh, START } from "../support/fleet.js";
import { MIXED_RULES, mixedFleet, truckOffCourse } from "../support/mixed-fleet.js";
import { runLive } from "../support/roads.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const fileOf = (messages) => scratch.write("fleet.jsonl", messages.map((each) => `${JSON.stringify(each)}\n`).join(""));
const run = (messages, settings, ...flags) =>
  tailbound(["analyze", fileOf(messages), "--config", scratch.write("rules.yaml", stringify(settings)), ...flags]);
const analyzed = (messages, settings) => JSON.parse(run(messages, settings, "--json").stdout);

describe("a mixed fleet", () => {
  const pool = ({ streams }, group, context) =>
    streams.find((each) => !each.vehicle && each.group === group && each.context === context);

  it("has pooled streams for each group, and a rule for one judges no other", () => {
    const result = analyzed(mixedFleet(), MIXED_RULES);
    expect(result.verdict).toBe("within");
    expect(pool(result, "truck-*", "freeway")).toMatchObject({
      samples: 12_000,
      levels: [{ limit: 0.57, verdict: "within" }],
    });
    expect(pool(result, "robot-*", "freeway")).toMatchObject({ samples: 12_000, levels: [{ limit: null }] });
    expect(pool(result, null, "freeway")).toMatchObject({ samples: 24_000, levels: [{ limit: null }] });
    expect(pool(result, "truck-*", null).samples).toBe(24_000);
  });

  it.each([
    ["freeway", "exceeded"],
    ["town", "within"],
  ])("with a truck 0.8 m off in the context %s is %s", (context, verdict) => {
    expect(analyzed([...mixedFleet(), ...truckOffCourse(context)], MIXED_RULES).verdict).toBe(verdict);
  });

  it("is not within while only the robots have driven where the trucks' rule holds", () => {
    const messages = mixedFleet().filter(({ vehicle, context }) => vehicle.startsWith("robot") || context === "town");
    expect(analyzed(messages, MIXED_RULES)).toMatchObject({
      verdict: "unknown",
      reasons: [{ code: "rule-unmet", message: expect.stringContaining('"truck-*" in "freeway"') }],
    });
  });

  it("does not take the trucks' rule for one that judges the robots", () => {
    const { verdict, reasons } = analyzed(mixedFleet(), { ...MIXED_RULES, limits: MIXED_RULES.limits.slice(0, 2) });
    expect([verdict, reasons.map(({ code }) => code)]).toEqual(["unknown", ["no-rule", "no-rule"]]);
  });

  it("refuses a rule for a group that is not among peer-groups", () => {
    const { status, stderr } = run(mixedFleet(10), { limits: MIXED_RULES.limits });
    expect([status, stderr]).toEqual([2, expect.stringContaining('Add "truck-*" to peer-groups')]);
  });
});

describe("a box", () => {
  const BOX = { lateral: 0.57, longitudinal: 1.4, heading: 1.5 };
  const SETTINGS = { period: "1h", extraAxes: [{ name: "lane", box: BOX }] };
  function driving(change = {}) {
    const [lateral, longitudinal, heading] = [1, 2, 3].map((seed) => rayleigh(12_000, seed, 0.01));
    return Array.from(lateral, (_, i) => ({
      vehicle: "v",
      time: START + 50 * i,
      lateral: -lateral[i],
      longitudinal: longitudinal[i],
      heading_error: heading[i],
      ...(typeof change === "function" ? change(i) : change[i]),
    }));
  }
  const lane = (messages) => analyzed(messages, SETTINGS).streams.find(({ axis }) => axis === "lane");

  it("is the largest share of a limit, and its worst excursions name their axis", async () => {
    const messages = driving({ 2000: { heading_error: 357 }, 5000: { lateral: -0.855 }, 8000: { longitudinal: 0.7 } });
    const { events } = await runLive(messages, SETTINGS);
    for (const { unit, worst, levels } of [
      lane(messages),
      events.findLast(({ axis, type }) => axis === "lane" && type === "bound"),
    ]) {
      expect([unit, levels[0].limit, levels[0].verdict]).toEqual(["ratio", 1, "exceeded"]);
      expect(worst.slice(0, 3).map(({ error, boxAxis }) => [error.toFixed(6), boxAxis])).toEqual([
        ["2.000000", "heading"],
        ["1.500000", "lateral"],
        ["0.500000", "longitudinal"],
      ]);
    }
    expect(events.find(({ type }) => type === "limit-passed").passed.boxAxis).toBe("heading");
  });

  it.each([
    ["all its axes alive", {}, "within"],
    ["one axis missing", () => ({ heading_error: undefined }), "unknown"],
    ["one axis stuck", () => ({ heading_error: 0.001 }), "unknown"],
    [
      "one axis missing, and another outside",
      (i) => ({ heading_error: undefined, ...(i === 9 && { lateral: 1 }) }),
      "exceeded",
    ],
  ])("with %s", (_, change, verdict) => {
    expect(lane(driving(change)).levels[0].verdict).toBe(verdict);
  });

  it("refuses an axis that is not known", () => {
    const { status, stderr } = run(driving(), { extraAxes: [{ name: "lane", box: { latral: 1 } }] });
    expect([status, stderr]).toEqual([2, expect.stringContaining('"latral"')]);
  });

  // A share is exponential with a mean of 0.02. The largest of three independent ones passes x with the chance 1 - (1 - e^(-x/0.02))³.
  it.each([
    ["independent", 3],
    ["moving together", 1],
  ])("has a bound that covers the truth, with axes that are %s", async (_, sources) => {
    const [trials, period] = [200, 1e6];
    const truth = -0.02 * Math.log(1 - (1 - 1 / period) ** (1 / sources));
    const random = seededRandom(sources);
    const rows = ["vehicle,lateral,longitudinal,heading_error"];
    for (let i = 0; i < 3000 * trials; i++) {
      const shares = Array.from({ length: sources }, () => -0.02 * Math.log(random()));
      rows.push(`${i % trials},${Object.values(BOX).map((limit, k) => (limit * shares[k % sources]).toFixed(6))}`);
    }
    const { streams } = await analyze(scratch.write("box.csv", `${rows.join("\n")}\n`), {
      ...SETTINGS,
      period: `${period}samples`,
      axis: "lane",
      rate: 20,
      peers: "none",
    });
    const uppers = streams
      .filter(({ vehicle, axis }) => vehicle && axis === "lane")
      .flatMap(({ levels }) => levels[0].upper ?? []);
    expect(uppers.length).toBeGreaterThan(0.95 * trials);
    expect(uppers.filter((upper) => upper >= truth).length / uppers.length).toBeGreaterThanOrEqual(0.95);
  });
});

describe("percentiles are within 3% of the exact ones", () => {
  const exactly = (errors) => {
    const sorted = Float64Array.from(errors).sort();
    return [50, 95, 99].map((percent) => sorted[Math.ceil((percent / 100) * sorted.length) - 1]);
  };
  const expectNear = ({ p50, p95, p99 }, errors) => {
    for (const [i, exact] of exactly(errors).entries())
      expect(Math.abs([p50, p95, p99][i] / exact - 1)).toBeLessThan(0.03);
  };

  it("of each vehicle and pool, in the JSON and the CSV", () => {
    const messages = mixedFleet().map((each) => ({ ...each, error: Math.ceil(1000 * each.error) / 1000 }));
    const rows = parse(run(messages, MIXED_RULES, "--csv").stdout, { columns: true });
    for (const [i, { vehicle, context, group, percentiles }] of analyzed(messages, MIXED_RULES).streams.entries()) {
      const own = messages.filter(
        (each) =>
          each.vehicle.startsWith(vehicle ?? group?.slice(0, -1) ?? "") && each.context === (context ?? each.context),
      );
      expectNear(
        percentiles,
        own.map(({ error }) => error),
      );
      expect([rows[i].group, Number(rows[i].p95)]).toEqual([group ?? "", percentiles.p95]);
    }
  });

  it("of just the window, as it rolls", async () => {
    const errors = rayleigh(50_000, 1).map((error, i) => error * (3 - i / 20_000));
    const { last } = await runLive(drive(errors), { window: "10min" });
    expectNear(last.v.percentiles, errors.slice(-last.v.samples));
  });
});

it("an alert says which conditions changed, and what the figures were", async () => {
  const errors = rayleigh(30_000, 1, 0.01).fill(2, 29_000, 29_004);
  const { events } = await runLive(drive(errors), { period: "10h", limit: 1, refitEvery: "1min" });
  const at = events.findIndex(({ type, verdict }) => type === "alert" && verdict === "exceeded");
  const { largest, levels } = events.slice(0, at - 1).findLast(({ type }) => type === "bound");
  expect(events[at]).toMatchObject({
    previous: "within",
    largest: 2,
    changed: expect.arrayContaining(["current"]),
    before: { largest, upperWithMargin: levels[0].upperWithMargin, failed: [] },
  });
  expect(events[at].changed).not.toContain("measured");
});

it("the JSON has the counts of the Stanford diagram", () => {
  const claims = [
    [0.1, 0.5],
    [0.6, 0.5],
    [1.5, 0.5],
    [0.1, 2],
  ];
  const messages = claims.map(([error, protection_level], i) => ({ time: START + 50 * i, error, protection_level }));
  expect(analyzed(messages, { axis: ["horizontal", "protection-level"], limit: "1m" }).stanford).toEqual({
    samples: 4,
    misleading: 2,
    hazardous: 1,
    unavailable: 1,
  });
});
