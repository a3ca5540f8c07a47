import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./system.mjs";

/** Third-party recordings and reference values lie beside the project, and are never copied into it. */
const SHARED = join(ROOT, "..", "shared", "data");

export const hasShared = existsSync(SHARED);
if (!hasShared) process.stderr.write("Skipping the tests that need the reference data in ../shared.\n");

export const sharedPath = (name) => join(SHARED, name);
export const fixturePath = (name) => join(ROOT, "test", "fixtures", name);

export function readTable(path) {
  const [header, ...rows] = readFileSync(path, "utf8")
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  return rows.map((row) => Object.fromEntries(header.map((name, i) => [name, row[i]])));
}

export const readColumn = (path, name) => Float64Array.from(readTable(path), (row) => Number(row[name]));
export const sharedColumn = (file, name) => readColumn(sharedPath(file), name);

export const references = () => (hasShared ? JSON.parse(readFileSync(sharedPath("reference.json"), "utf8")) : []);
export const reference = (id) => references().find((entry) => entry.id === id);

/** The series that a reference entry was computed on. */
export function referenceSeries({ dataset }) {
  const column = { "papers/newlyn.csv": "surge_m", "papers/portpirie.csv": "sea_level_m" }[dataset] ?? "error_m";
  return sharedColumn(dataset, column);
}
