// The bags' fixtures, and the drive that was written into them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readBags } from "../../dist/ingest/bags/read-bag.js";

export const fixture = (name) => join(import.meta.dirname, "../fixtures/bags", name);
export const bytesOf = (name) => readFileSync(fixture(name));
export const DRIVE = String(bytesOf("drive.csv"))
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => line.split(",").map(Number));
export const TRUTH = DRIVE.flatMap((row) => [row[1], row[2], 0.5]);

/** The true poses and then the estimated ones, from topics of one bag. */
export function readBag(path, topics, hooks, axes = []) {
  const flags = ["--truth-topic", "--estimate-topic"];
  const requests = (topics.length > 0 ? topics : [undefined, undefined]).map((topic, i) => ({
    path,
    topic,
    flag: flags[i],
  }));
  return readBags(requests, hooks, axes);
}
