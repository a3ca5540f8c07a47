import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, it } from "vitest";
import { metricValue, serve } from "../support/cli.mjs";
import { drive, rayleigh } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";
import { ROOT } from "../support/system.mjs";

const scratch = useScratch();

it("one more row of the table is an axis with a bound, a verdict and a metric", async (context) => {
  const row = { name: "height", unit: "m", sign: "offsetSign", column: "height_error" };
  const table = pathToFileURL(join(ROOT, "dist/model/axes.js"));
  const preload = scratch.write("row.mjs", `(await import("${table}")).AXIS_TABLE.push(${JSON.stringify(row)});`);
  const service = await serve(context, ["run", "--input", "-", "--axis", "height", "--period", "1h", "--limit", "9"], {
    env: { NODE_OPTIONS: `--import ${pathToFileURL(preload)}` },
  });
  const heights = rayleigh(24_000, 2, 20);
  const messages = drive(rayleigh(24_000, 1)).map((message, i) => ({ ...message, height_error_cm: -heights[i] }));
  service.child.stdin.write(messages.map((message) => `${JSON.stringify(message)}\n`).join(""));
  const { levels, axis } = await service.until("a bound", async () =>
    (await service.streams()).find(({ samples }) => samples > 22_500),
  );
  // The level of a Rayleigh law with a scale of 0.2 m, for the 72,000 samples of an hour.
  const truth = 0.2 * Math.sqrt(2 * Math.log(72_000));
  expect([axis, levels[0].verdict]).toEqual(["height", "within"]);
  expect(levels[0].upper).toBeGreaterThan(truth);
  expect(levels[0].upper).toBeLessThan(2 * truth);
  expect(metricValue(await service.metrics(), "tailbound_return_level_upper_meters", { axis })).toBe(levels[0].upper);
});
