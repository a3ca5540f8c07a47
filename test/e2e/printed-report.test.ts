import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { CHROMIUM, launchBrowser } from "../support/browser.mjs";
import { tailbound } from "../support/cli.mjs";
import { drive, rayleigh } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";
import { available, onPath } from "../support/system.mjs";

const scratch = useScratch();
const PDFTOTEXT = onPath("pdftotext");
/** The width of A4 within the margins, in pixels. */
const SHEET = { width: 695, height: 1000 };
const NAMES = Array.from({ length: 30 }, (_, i) => `car-${100 + i}`);
const FLEET = [
  ...NAMES.flatMap((vehicle, i) => drive(rayleigh(300, i + 1, 0.01), { vehicle, context: `district-number-${i % 9}` })),
  ...drive(rayleigh(30_000, 40).fill(30, 8000, 8001), { vehicle: "failing", context: "long".repeat(15) }),
  ...drive(rayleigh(300, 41, 0.01), { vehicle: "CAR-100" }),
  ...drive(rayleigh(300, 42, 0.01), { vehicle: "wide".repeat(15) }),
]
  .map((message) => `${JSON.stringify(message)}\n`)
  .join("");

describe.runIf(available(CHROMIUM, "Chromium"))("a fleet's report", () => {
  const shared = {};
  beforeAll(async () => {
    const [file, report] = [scratch.write("fleet.jsonl", FLEET), scratch.path("report.html")];
    const { stdout } = tailbound([
      "analyze",
      file,
      "--limit",
      "20",
      "--period",
      "100h,1000h",
      "--json",
      "--report",
      report,
    ]);
    Object.assign(shared, { ...JSON.parse(stdout), url: pathToFileURL(report).href, browser: await launchBrowser() });
  });
  afterAll(() => shared.browser?.close());

  async function open(options = {}) {
    const page = await shared.browser.newPage({ viewport: SHEET, colorScheme: "dark", ...options });
    await page.goto(shared.url);
    return page;
  }

  it("shows its streams once: interactive with a script, and static without", async () => {
    for (const javaScriptEnabled of [true, false]) {
      const page = await open({ javaScriptEnabled });
      const shown = await Promise.all(["main", "#results", "#plots"].map((part) => page.isVisible(part)));
      expect(shown).toEqual([javaScriptEnabled, !javaScriptEnabled, !javaScriptEnabled]);
    }
  });

  it("prints dark on white from dark mode, within the sheet, with every row and its plots", async () => {
    const page = await open();
    await page.emulateMedia({ media: "print" });
    const looks = await page.evaluate(() => ({
      ink: getComputedStyle(document.body).color,
      paper: getComputedStyle(document.body).backgroundColor,
      behindVerdict: getComputedStyle(document.querySelector("#results .exceeded")).backgroundColor,
      width: document.documentElement.scrollWidth,
    }));
    expect(looks).toEqual({
      ink: "rgb(0, 0, 0)",
      paper: "rgb(255, 255, 255)",
      behindVerdict: "rgba(0, 0, 0, 0)",
      width: SHEET.width,
    });
    expect(await page.isVisible("main")).toBe(false);
    expect(await page.locator("#results tbody tr:visible").count()).toBe(2 * shared.streams.length);
    const notes = await page.locator("#results li:visible").allTextContents();
    const reasons = shared.streams.flatMap((stream) => stream.reasons.map(({ message }) => message));
    expect(reasons.length).toBeGreaterThan(0);
    expect(notes).toEqual(expect.arrayContaining(reasons));
    const [riskiest, pooled] = ["failing, horizontal", "(fleet), horizontal"].map((hasText) =>
      page.locator("article", { has: page.locator("h3", { hasText }) }),
    );
    expect(await riskiest.innerText()).toMatch(/Exceeded.*Errors over time.*Return levels.*Worst excursions\s+30.0 m/s);
    expect(await riskiest.locator("svg[role=img] path.limit").count()).toBeGreaterThanOrEqual(2);
    expect(await pooled.innerText()).not.toMatch("The bound over time");
    expect(await page.innerText("header")).toMatch("are kept apart");
    expect(await page.innerText("#account")).toMatch(/Measured.*100%/s);
  });

  it.runIf(available(PDFTOTEXT, "pdftotext"))("as a PDF, heads its tables and plots on every page", async () => {
    const path = scratch.path("report.pdf");
    await (await open()).pdf({ path, format: "A4" });
    const text = execFileSync(PDFTOTEXT, ["-layout", path, "-"], { encoding: "utf8" });
    const pages = text.split("\f").slice(0, -1);
    expect(pages[0]).toMatch(/Verdict: exceeded.*33 vehicles, 39,600 samples.*over 20 m in 100h.*95% confidence/s);
    for (const part of [...NAMES, createHash("sha256").update(FLEET).digest("hex")]) expect(text).toMatch(part);
    const withRows = pages.filter((page) => /^ *car-\d+ +horizontal/m.test(page));
    expect(withRows.length).toBeGreaterThan(1);
    for (const page of withRows) expect(page).toMatch(/Stream +Axis/);
    expect(text).toMatch("Errors over time");
    for (const page of pages) expect(page.split(/, horizontal: /)[0]).not.toMatch("Errors over time");
    expect(pages.at(-1)).toMatch(/Settings.*Verdict: exceeded.*Name +Date +Signature/s);
  });
});
