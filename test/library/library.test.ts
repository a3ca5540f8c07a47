import { spawnSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { concat, EMPTY, from, lastValueFrom, map, tap, throwError, timer } from "rxjs";
import { expect, it } from "vitest";
import { estimateTail, monitorFleet, summarize } from "../../dist/index.js";
import { drive, eventsOf, fixedEstimate, rayleigh } from "../support/fleet.js";
import { ROOT } from "../support/system.mjs";

it("a typed program compiles, and a mistyped setting does not", ({ onTestFinished }) => {
  // Inside the package, so that its own name resolves.
  const folder = join(ROOT, ".cache", `program-${process.pid}`);
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(
    join(folder, "typed.ts"),
    `import { analyze, monitorFleet } from "tailbound";
    const run = () => analyze(["a.csv"], { method: "gev", period: ["1km"], axis: "heading", limits: [{ limit: 1 }] });
    const verdict = async (): Promise<"within" | "unknown" | "at-risk" | "exceeded"> => (await run()).verdict;
    // @ts-expect-error
    const wrong = () => analyze("a.csv", { method: "gve" });
    monitorFleet({ settings: { periods: ["1h"], topK: 50, limits: [{ limit: 1, period: "1h" }] } });
    // @ts-expect-error
    monitorFleet({ settings: { limit: 1, limt: 1 } });
    // @ts-expect-error
    monitorFleet({ settings: { limit: true } });`,
  );
  const node = (...args) => spawnSync(process.execPath, args, { cwd: folder, encoding: "utf8" });
  const flags = "--strict --skipLibCheck --module nodenext --target es2023 --types node --rootDir . --outDir .".split(
    " ",
  );
  expect(node(join(ROOT, "node_modules/typescript/bin/tsc"), ...flags, "typed.ts").stdout).toBe("");
});

it("monitorFleet names a setting that it does not know, and takes the config file's spellings", async () => {
  expect(() => monitorFleet({ settings: { limt: 1 } })).toThrow(/unknown key "limt"/);
  const [{ levels }] = await eventsOf(drive([0.1]), { periods: ["2h", "3h"], "top-k": 20 });
  expect(levels.map(({ period }) => period)).toEqual(["2h", "3h"]);
});

it.each([
  [
    "the source's error",
    (messages) =>
      concat(
        from([messages]),
        throwError(() => new Error("cut off")),
      ),
    /cut off/,
  ],
  ["a bad item in the same array", (messages) => from([[...messages, 7]]), /expected an object/],
])("an alert goes out before %s, though a slow fit is ahead of it", async (_, source, error) => {
  const events = [];
  const fit = () => timer(20).pipe(map(() => fixedEstimate(0.1)));
  const monitored = source(drive([...rayleigh(3000, 1), 5])).pipe(
    monitorFleet({ settings: { limit: 1, period: "100h" }, fit }),
    tap((event) => events.push(event)),
  );
  await expect(lastValueFrom(monitored)).rejects.toThrow(error);
  expect(events.at(-2)).toMatchObject({ type: "alert", verdict: "exceeded" });
});

it("a fitter that gives nothing is an error", async () => {
  await expect(eventsOf(drive([0.1]), {}, { fit: () => EMPTY })).rejects.toThrow(/without giving an estimate/);
});

it("estimateTail refuses a wrong option, and takes an undefined one for its default", () => {
  const estimate = (options) => estimateTail(summarize(rayleigh(3000, 1)), { periods: [1e6], ...options });
  expect(() => estimate({ confidence: 95 })).toThrow(/confidence must be from 0.5 to below 1, and is 95/);
  expect(() => estimate({ method: "gve" })).toThrow(/method must be one of/);
  expect(() => estimate({ stoppedBy: 1 })).toThrow(/needs the method gpd/);
  expect(() => estimate({ method: "envelope", clippedAt: 1 })).toThrow(/clippedAt needs/);
  expect(estimate({ confidence: undefined })).toEqual(estimate({}));
});
