import { expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const fromFile = (text, flags = {}, environment = {}) =>
  loadConfig({ config: scratch.write("c.yaml", text), ...flags }, environment);

it("takes flags, then variables, then the file, then defaults", () => {
  const config = fromFile(
    "limit: 1\ntop-k: 100\nblockSize: 10\n",
    { limit: "3" },
    { TAILBOUND_LIMIT: "2", TAILBOUND_TOP_K: "200" },
  );
  expect(config).toMatchObject({ limit: 3, topK: 200, blockSize: 10, confidence: 0.95, host: "127.0.0.1" });
});

it("reads periods from a list, or from text with commas", () => {
  const expected = [
    { label: "100h", unit: "seconds", amount: 360_000 },
    { label: "30d", unit: "seconds", amount: 2_592_000 },
    { label: "1e5samples", unit: "samples", amount: 100_000 },
  ];
  expect(fromFile("periods: [100h, 30d, 1e5samples]").period).toEqual(expected);
  expect(loadConfig({}, { TAILBOUND_PERIOD: "100h,30d,1e5samples" }).period).toEqual(expected);
});

it.each([
  ["confidence: 95", /c\.yaml: confidence: expected a number from 0\.5 to 0\.9999, and found 95/],
  ["period: 1,5h", /period: expected a driving time such as 100h.*found "1,5h"/],
  ["period: 100", /period: expected a driving time.*found 100/],
  ["limit:", /limit: expected a positive number of metres.*, and found null/],
  ["method: best", /method: expected one of .*envelope.*found "best"/],
  ["limt: 1", /unknown key "limt"; expected one of .*limit/],
  ["top-k: 10\ntopK: 20", /topK is set twice/],
  ["- 1", /expected settings as "key: value" lines/],
  ["limit: [1", /Cannot read the config file .*line 1/s],
])("names the key and what was expected for %j", (text, message) => {
  expect(() => fromFile(text)).toThrow(message);
});

it("reads a measured share as a fraction or a percentage", () => {
  const share = (minMeasured) => loadConfig({ minMeasured }, {}).minMeasured;
  expect(["0.9", 1, "95%", "99.9 %"].map(share)).toEqual([0.9, 1, 0.95, 0.999]);
  for (const bad of ["95", "101%", "%", ""]) expect(() => share(bad)).toThrow(/such as 0.95 or 95%/);
});

it("names the variable or flag that a bad value came from", () => {
  expect(() => loadConfig({}, { TAILBOUND_PORT: "http" })).toThrow(/^TAILBOUND_PORT: expected a whole number/);
  expect(() => loadConfig({ brokers: "kafka" }, {})).toThrow(/^--brokers: expected host:port/);
});
