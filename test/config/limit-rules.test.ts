import { describe, expect, it } from "vitest";
import { libraryConfig, loadConfig } from "../../dist/config/load.js";
import { decodeOptionsOf, modelSettingsOf } from "../../dist/config/model.js";
import { settingsRecord } from "../../dist/config/record.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const configOf = (yaml, flags = {}, environment = {}) =>
  loadConfig({ config: scratch.write("c.yaml", yaml), ...flags }, environment);
const described = (config) =>
  modelSettingsOf(config)
    .limits.filter(({ isDefault }) => !isDefault)
    .map(({ size, axis, period }) => `${size} ${axis} ${period.label}`);

describe("a limit keeps the axis that its own source gives it", () => {
  it.each([
    ["axis: lateral\nlimits: [{ limit: 2 }]", "lateral"],
    ["axis: lateral\nlimit: 2", "lateral"],
    ["axis: heading\nlimit: 2", "heading"],
    ["axis: [heading, vertical]\nlimit: 2m", "vertical"],
    ["limit: 2", "horizontal"],
  ])("in %j, whatever a flag, a variable or a program asks for", (yaml, axis) => {
    for (const other of ["protection-level", "longitudinal", "sigma"]) {
      const configs = [
        configOf(yaml, { axis: other }),
        configOf(yaml, {}, { TAILBOUND_AXIS: other }),
        libraryConfig({ config: scratch.write("c.yaml", yaml), axes: [other] }),
      ];
      for (const config of configs) {
        expect(described(config)).toEqual([`2 ${axis} 100h`]);
        expect(modelSettingsOf(config).axes).toEqual([other, axis]);
      }
    }
  });

  it("in a variable", () => {
    expect(described(configOf("", { axis: "heading" }, { TAILBOUND_LIMIT: "2" }))).toEqual(["2 horizontal 100h"]);
  });

  it("and that axis is read from the data", () => {
    const { measures } = decodeOptionsOf(configOf("axis: heading\nlimit: 2", { axis: "lateral" }));
    expect(measures.axes.map(({ name }) => name)).toEqual(["heading"]);
  });

  it("while --limit replaces the file's limit, and none of its rules", () => {
    const config = configOf("axis: lateral\nlimit: 1\nlimits: [{ limit: 2 }]", { axis: "heading", limit: "5" });
    expect(described(config)).toEqual(["2 lateral 100h", "5 heading 100h"]);
  });
});

it("--period moves the limits that name no period, and no other", () => {
  const config = configOf("period: 10h\nlimit: 2\nlimits: [{ limit: 3, period: 10h }]", { period: "1h" });
  expect(described(config)).toEqual(["3 horizontal 10h", "2 horizontal 1h"]);
});

it.each([
  ["57cm", undefined, "0.57 horizontal"],
  ["0.57 m", "heading,lateral", "0.57 lateral"],
  ["40m", "protection-level", "40 horizontal"],
  ["1.5°", undefined, "1.5 heading"],
  ["1.5deg", "lateral", "1.5 heading"],
  ["0.01rad", "heading", "0.572957795130823 heading"],
  ["3x", "lateral,sigma", "3 sigma"],
  ["5", "heading", "5 heading"],
  ["3", "sigma", "3 sigma"],
  ["9", "horizontal,protection-level", "9 horizontal"],
])("--limit %s with --axis %s is %s", (limit, axis, expected) => {
  expect(described(loadConfig({ limit, axis }, {}))).toEqual([`${expected} 100h`]);
});

it.each([
  [{ limit: "40", axis: "protection-level" }, /^--limit: .*Write 40x for protection-level, or 40m for horizontal/],
  [{ limit: "2", axis: "heading,lateral" }, /Write 2deg for heading, or 2m for lateral/],
  [{ limit: "3x" }, /no watched axis is a ratio/],
  [{ limits: [{ limit: "2m", axis: "heading" }] }, /limits\[0\]: expected an angle for the axis heading/],
  [{ limits: [{ limit: "none", axis: "heading" }] }, /no axis, period or counts beside limit: none/],
  [{ limits: [{ vehicle: "a" }] }, /limits\[0\]\.limit: expected a positive number.*found nothing/],
  ...["0m", "-1m", "1,5m", "2h", "m", "1e999", [2]].map((limit) => [{ limit }, /expected a positive number/]),
])("refuses %j", (flags, message) => {
  expect(() => modelSettingsOf(loadConfig(flags, {}))).toThrow(message);
});

it("limit: none lifts no limit, and is on the record", () => {
  const yaml = "limits: [{ limit: none, vehicle: robot-* }, { limit: 2 }, { limit: none, context: yard }]";
  const config = configOf(yaml, { limit: "none" });
  const settings = modelSettingsOf(config);
  expect(settings.unlimited).toEqual([{ vehicle: "robot-*" }, { context: "yard" }, {}]);
  expect(settingsRecord(config, settings).limits).toEqual([
    { limit: 2, axis: "horizontal", period: "100h", counts: "samples" },
    { limit: "none", vehicle: "robot-*" },
    { limit: "none", context: "yard" },
    { limit: "none" },
  ]);
});
