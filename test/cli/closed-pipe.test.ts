import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, it } from "vitest";
import { MAIN } from "../support/cli.mjs";
import { drive, rayleigh } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const fileOf = (name, seed) =>
  scratch.write(
    name,
    drive(rayleigh(600, seed))
      .map((message) => `${JSON.stringify(message)}\n`)
      .join(""),
  );
const [first, second] = [fileOf("first.jsonl", 1), fileOf("second.jsonl", 2)];

it.each([
  ["analyze gives 3 for a limit that is passed", ["analyze", first, "--json", "--limit", "0.001"], 3],
  ["analyze gives 2 for a missing file", ["analyze", scratch.path("none.csv")], 2],
  ["compare gives 3 for too little driving", ["compare", "--baseline", first, "--candidate", second], 3],
  ["simulate stops", ["simulate", "--duration", "10000h"], 0],
])("with no reader left, %s", async (_, args, status) => {
  const child = spawn(process.execPath, [MAIN, ...args], { timeout: 20_000, killSignal: "SIGKILL" });
  child.stdout.destroy();
  child.stderr.destroy();
  expect(await once(child, "exit")).toEqual([status, null]);
});
