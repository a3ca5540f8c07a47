import { expect, it } from "vitest";
import { configFrom, readConfigFile } from "../../dist/config/load.js";
import { ConfigReloader } from "../../dist/config/reload.js";

function startedWith(first, flags = {}, environment = {}) {
  const file = readConfigFile("c.yaml", () => Buffer.from(first));
  const reloader = new ConfigReloader(configFrom(flags, environment, file), flags, environment);
  return (text) => {
    const { rules, needRestart } = reloader.reload("c.yaml", () => Buffer.from(text));
    return [rules.limits.map(({ size }) => size), needRestart];
  };
}

it("flags and variables still override the file", () => {
  const reload = startedWith("limit: 1\nport: 1", { limit: "3" }, { TAILBOUND_PORT: "4" });
  expect(reload("limit: 2\nport: 2")).toEqual([[3], []]);
});

it("names what needs a restart until it is put back, and takes up the rest", () => {
  const reload = startedWith("limit: 1\ntoken: old");
  const changed = "limit: 2\ntoken: new\ntop-k: 99\nlimits: [{ limit: 7, axis: vertical }]";
  for (let i = 0; i < 2; i++)
    expect(reload(changed)).toEqual([
      [7, 2],
      ["top-k", "axis", "token"],
    ]);
  expect(reload("limit: 3\ntoken: old")).toEqual([[3], []]);
});

const OWN_AXIS = "extra-axes: [{ name: roll, column: roll_deg }]\n";
it.each([
  ["", /is empty/],
  ["# limits\n", /is empty/],
  [OWN_AXIS, /no longer sets a limit/],
  ["limits:\n", /limits: expected a list/],
  ["limits: [{ limit: 1", /Cannot read the config file/],
  ["limit: 1\nextra-axes: [{ name: roll, column: roll_m }]", /roll another meaning/],
])("refuses %j", (text, error) => {
  expect(() => startedWith(`${OWN_AXIS}limits: [{ limit: 1 }]`)(text)).toThrow(error);
});

it("drops all limits when the file says so", () => {
  expect(startedWith("limit: 1")("limits: []")).toEqual([[], []]);
});

it("takes up limit: none, and keeps a new limit on the file's axis", () => {
  const flags = { axis: "protection-level" };
  const file = readConfigFile("c.yaml", () => Buffer.from("axis: lateral\nlimit: 2"));
  const reloader = new ConfigReloader(configFrom(flags, {}, file), flags, {});
  const changed = "axis: lateral\nlimit: 3\nlimits: [{ limit: none, vehicle: robot-* }]";
  expect(reloader.reload("c.yaml", () => Buffer.from(changed))).toMatchObject({
    rules: { limits: [{ size: 3, axis: "lateral" }, { isDefault: true }], unlimited: [{ vehicle: "robot-*" }] },
    needRestart: [],
  });
});
