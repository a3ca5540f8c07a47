import { expect, it } from "vitest";
import { analyze } from "../../dist/index.js";
import { levelsCsv } from "../../dist/outputs/csv.js";
import { formatTable } from "../../dist/outputs/table.js";
import { sized } from "../../dist/outputs/words.js";
import { hasShared, sharedPath } from "../support/data.mjs";

const streamOf = async (file, settings = {}, vehicle = undefined) =>
  (await analyze(sharedPath(file), settings)).streams.find((each) => !vehicle || each.vehicle === vehicle);

it.runIf(hasShared).each([
  ["100h", /^[\d.]+(s|min|h)$/],
  ["10000mi", /^[\d.]+mi$/],
  ["1000000samples", /^\d+samples$/],
])("a limit that is not shown for %s is met for the period given in its place", async (period, form) => {
  const judged = async (period) =>
    (await streamOf("detailed/beijing_drives.csv", { period, limit: 100 }, "street-1")).levels[0];
  const { verdict, longestPeriodWithin } = await judged(period);
  expect(verdict).not.toBe("within");
  expect(longestPeriodWithin).toMatch(form);
  expect(await judged(longestPeriodWithin)).toMatchObject({ verdict: "within", longestPeriodWithin: null });
});

it.runIf(hasShared)("no period is offered for driving that was not measured", async () => {
  const { levels } = await streamOf("detailed/beijing_drives.csv", { limit: 1000 }, "opensky-1");
  expect(levels[0]).toMatchObject({ conditions: { measured: false }, longestPeriodWithin: null });
});

it.runIf(hasShared)(
  "a drive with no bound gives the longest period that has one, and promises the bound with its margin",
  async () => {
    const stream = await streamOf("drives/valeo_drive1.csv");
    const { period, upper, upperWithMargin } = stream.longestBound;
    const rerun = await streamOf("drives/valeo_drive1.csv", { period });
    expect(rerun).toMatchObject({ status: "ok", longestBound: null, levels: [{ upper, upperWithMargin }] });
    const promised = upper * Math.sqrt(Math.max(1, rerun.levels[0].extrapolation));
    for (const each of [stream, rerun])
      expect(formatTable([each])).toMatch(
        `An error over ${sized(promised, "m")} should come at most once in ${period}`,
      );
    const [header, row] = levelsCsv([rerun])
      .split("\r\n")
      .map((line) => line.split(",").at(-6));
    expect([header, Number(row)]).toEqual(["upperWithMargin", upperWithMargin]);
  },
);
