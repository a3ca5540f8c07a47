import { expect, it } from "vitest";
import { jsonLines, tailbound } from "../support/cli.mjs";

it("new vehicles are refused when memory is nearly spent, and those that are known go on", () => {
  const names = Array.from({ length: 30_000 }, (_, i) => `{"vehicle":"v${i}","error":0.1}\n`);
  const { status, stdout, stderr } = tailbound(
    ["run", "--input", "-", "--port", "0", "--max-vehicles", "1000000", "--period", "100000samples", "--limit", "1"],
    { input: `${names.join("")}{"vehicle":"v0","error":7}\n`, env: { NODE_OPTIONS: "--max-old-space-size=100" } },
  );
  expect(status, stderr.slice(-2000)).toBe(0);
  expect(stderr).toMatch(/is new, and memory is nearly spent; add instances/);
  expect(jsonLines(stdout).find(({ type }) => type === "alert")).toMatchObject({ vehicle: "v0", verdict: "exceeded" });
});
