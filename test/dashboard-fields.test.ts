// Grafana itself is not run, but this is the library with which it formats a panel's fields.
import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";
import { ROOT } from "./support/system.mjs";

// It needs a browser's globals, so it has a process of its own.
const panels = JSON.parse(
  execFileSync(process.execPath, [`${ROOT}/test/support/grafana-fields.mjs`], { encoding: "utf8" }),
);
const RIGHT = {
  percentunit: "50%",
  s: "500 ms",
  lengthm: "500 mm",
  short: "0.500",
  sci: "5e-1",
  cps: "0.500 c/s",
  binBps: "0.500 B/s",
  bytes: "0.500 B",
};

it.each(panels)(
  "the panel $title shows labels as they are, and a value in its unit",
  ({ labels, values, unit, link }) => {
    for (const [written, shown] of labels) expect(shown).toBe(written);
    for (const [name, shown] of values)
      expect(shown, name).toBe(
        name.endsWith("(degrees)") ? "0.500 °" : name.endsWith("(ratio)") ? "0.500 ×" : RIGHT[unit],
      );
    if (link !== undefined) expect(link).toContain("var-vehicle=17&");
  },
);
