import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { kebabCase, SETTINGS } from "../dist/config/catalogue.js";
import { loadConfig } from "../dist/config/load.js";
import { modelSettingsOf } from "../dist/config/model.js";
import * as library from "../dist/index.js";
import { withSettings } from "../scripts/settings-table.mjs";
import { decode } from "./support/decode.js";
import { drive, eventsOf, rayleigh } from "./support/fleet.js";
import { useScratch } from "./support/scratch.js";
import { ROOT } from "./support/system.mjs";

const scratch = useScratch();
const read = (path) => readFileSync(join(ROOT, path), "utf8");
const examples = (page, language) =>
  Array.from(read(`docs/${page}.md`).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs")), ([, code]) => code);
const PAGES = [
  "README.md",
  "CHANGELOG.md",
  "validation/README.md",
  "bench/README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

it.each(examples("inputs", "jsonl").flatMap((code) => code.trim().split("\n")))(
  "the message %s gives samples",
  (line) => {
    const { samples, error } = decode(line);
    expect(error).toBeUndefined();
    for (const { horizontal } of samples) expect(horizontal).toBeCloseTo(0.04, 1);
  },
);

it.each(["configuration", "inputs"].flatMap((page) => examples(page, "yaml")))("the config file %j loads", (code) => {
  expect(
    modelSettingsOf(loadConfig({ config: scratch.write("example.yaml", code) }, {})).periods.length,
  ).toBeGreaterThan(0);
});

it.each(examples("library", "js"))("a library example prints what its comments say", (code) => {
  const printed = execFileSync(process.execPath, ["--input-type=module", "--eval", code], {
    cwd: ROOT,
    encoding: "utf8",
  });
  expect(printed.trim().split("\n")).toEqual(Array.from(code.matchAll(/\/\/ → (.*)/g), ([, line]) => line));
});

it("the example event has the fields of a real one", async () => {
  const fields = (value) =>
    value && typeof value === "object"
      ? Object.fromEntries(Object.entries(value).map(([key, each]) => [key, fields(each)]))
      : 0;
  const real = (await eventsOf(drive(rayleigh(3000, 1)), { period: "100h" })).at(-1);
  const published = { ...real, worst: real.worst.slice(0, 1) };
  expect(fields(JSON.parse(examples("metrics-and-events", "json")[0]))).toEqual(fields(published));
});

it("every setting, metric and export is documented", () => {
  const metrics = read("test/fixtures/metrics.txt").match(/(?<=^tailbound_)\w+?(?=(_bucket|_sum|_count)?(\{|$))/gm);
  const inMetres = (name) => name.replace(/_(degrees|ratio)$/, "_meters");
  const pages = {
    configuration: SETTINGS.map(([key]) => kebabCase(key)),
    "metrics-and-events": metrics,
    library: Object.keys(library),
  };
  for (const [page, names] of Object.entries(pages))
    expect(
      names.filter((name) => [name, inMetres(name)].every((each) => !read(`docs/${page}.md`).includes(`\`${each}`))),
    ).toEqual([]);
});

it("the table of settings is the one that the catalogue makes", () => {
  const unpadded = (page) => page.replace(/ +/g, " ").replace(/-{3,}/g, "---");
  expect(unpadded(read("docs/configuration.md"))).toBe(unpadded(withSettings(read("docs/configuration.md"))));
});

it("the manual has at most 22,000 words", () => {
  const words = PAGES.filter((page) => page.startsWith("docs/")).flatMap((page) => read(page).match(/\S+/g));
  expect(words.length).toBeLessThanOrEqual(22_000);
});

it.each(PAGES)("the links in %s lead somewhere", (page) => {
  for (const [, path, anchor] of read(page).matchAll(/\]\((?!http)([^)#]*)(?:#([\w-]+))?\)/g)) {
    const target = path ? join(dirname(page), path) : page;
    expect(existsSync(join(ROOT, target)), path).toBe(true);
    if (anchor) expect(read(target).toLowerCase().replaceAll(".", "").replaceAll(" ", "-")).toMatch(`#-${anchor}\n`);
  }
});
