import { appendFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { jsonLines, tailbound } from "../support/cli.mjs";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();

it.each([
  ["a column", "t.csv", "time,error,height_error\n0,0.1,4.5\n0.1,0.2,4.5\n", ["height_error"]],
  ["half a form", "t.csv", "time,error,lateral,lat,lon\n0,0.1,9,1,2\n0.1,0.2,9,1,2\n", ["lateral"]],
  [
    "a nested key",
    "t.jsonl",
    '{"time":0,"error":1}\n{"time":0.1,"error":2,"imu":{"yaw":3},"ids":[1]}\n',
    ["imu.yaw", "ids"],
  ],
  ["nothing, where all is read", "t.csv", "vehicle,time,error,context\na,0,0.1,x\na,0.1,0.2,x\n", []],
])("analyze names %s as unread", (_, name, text, unread) => {
  const file = scratch.write(name, text);
  const { stdout, stderr } = tailbound(["analyze", "--json", file]);
  expect(JSON.parse(stdout).inputs).toMatchObject([{ file, samples: 2, unread }]);
  expect(/not read.*/.exec(stderr)?.[0].match(/(?<=")[\w.]+(?=")/g) ?? []).toEqual(unread);
});

describe("a last line with no line break", () => {
  const rows = "time,error\n0.1,0.25\n0.2,0.75\n";
  const resume = (file) => {
    const { stdout, stderr } = tailbound(["run", "--input", file, "--state-dir", `${file}.state`, "--port", "0"]);
    const { samples, largest } = jsonLines(stdout).at(-1);
    return [samples, largest, /half written/.test(stderr)];
  };

  it.each([
    ["cut.csv", `${rows}0.3,1`, "2.5\n"],
    ["cut.jsonl", '{"error":0.25}\n{"error":0.75}\n{"error":1', "2.5}\n"],
  ])("waits for the next run if it is half written: %s", (name, text, rest) => {
    const file = scratch.write(name, text);
    expect(resume(file)).toEqual([2, 0.75, true]);
    appendFileSync(file, rest);
    expect(resume(file)).toEqual([3, 12.5, false]);
  });

  it("counts once if it looks whole, and again only if it then grows", () => {
    const file = scratch.write("whole.csv", `${rows}0.3,1.25`);
    for (const more of ["", "", "\n0.4,2.25"]) {
      appendFileSync(file, more);
      expect(resume(file)).toEqual(more ? [4, 2.25, false] : [3, 1.25, false]);
    }
    appendFileSync(file, "e1\n");
    expect(resume(file)).toEqual([5, 22.5, false]);
  });
});
