import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { CHROMIUM, launchBrowser, openPage } from "../support/browser.mjs";
import { startService, tailbound } from "../support/cli.mjs";
import { drive, rayleigh, START } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";
import { available } from "../support/system.mjs";

const scratch = useScratch();
const HOSTILE = "<img src=x onerror=alert(1)>";
const lines = (messages) => messages.map((message) => `${JSON.stringify(message)}\n`).join("");
const FLEET = lines([
  ...drive(rayleigh(9000, 1, 0.005), { vehicle: "calm", context: "city" }),
  ...drive(rayleigh(9000, 2, 0.01), { vehicle: "middling", context: "city" }),
  ...drive(rayleigh(9000, 3).fill(30, 8000, 8001), { vehicle: HOSTILE, context: `"${HOSTILE}` }),
]);
const FLAGS = ["--limit", "20", "--period", "100h"];

describe.runIf(available(CHROMIUM, "Chromium"))("in a browser", () => {
  const shared = {};
  beforeAll(async () => {
    shared.browser = await launchBrowser();
  });
  afterAll(() => shared.browser?.close());

  const names = (page) => page.locator("#rows button").allTextContents();

  it("the live page ranks, explains, updates, searches and works by keyboard", async ({ onTestFinished }) => {
    const service = await startService(["run", "--input", "-", ...FLAGS]);
    onTestFinished(() => service.stop("SIGKILL"));
    const { page, problems } = await openPage(shared.browser, `${service.url}/`);
    service.child.stdin.write(FLEET);
    await expect
      .poll(async () => (await names(page)).slice(0, 3), { timeout: 30_000 })
      .toEqual([HOSTILE, "middling", "calm"]);
    await expect.poll(() => page.textContent("#headline"), { timeout: 10_000 }).toBe(`Past a limit: ${HOSTILE}.`);
    expect(await page.locator("#rows tr").first().textContent()).toMatch(
      /✖ Exceeded.*An error of 30.0 m has passed the limit/s,
    );
    expect(await page.locator("#alerts").textContent()).toMatch(HOSTILE);
    expect(await page.locator("#counts strong").allTextContents()).toEqual(["1", "0", "0", "2"]);

    for (const key of ["Tab", "ArrowDown", "ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
    await page.locator("#detail h2", { hasText: "calm" }).waitFor();
    expect(await page.textContent("#charts")).toMatch(/Errors over time.*Return levels.*peaks/s);
    service.child.stdin.write(lines(drive(Array(300).fill(25), { vehicle: "calm", start: START + 450_000 })));
    await page.locator("#detail h2", { hasText: "Exceeded" }).waitFor();
    expect(await page.locator(":focus").textContent()).toBe("calm");

    await page.fill("#search", "MIDD");
    await expect.poll(() => names(page), { timeout: 10_000 }).toEqual(["middling"]);
    await page.setViewportSize({ width: 360, height: 700 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
    expect([await page.locator("img").count(), problems]).toEqual([0, []]);

    await service.stop();
    await page.getByText("may be out of date").waitFor();
  });

  it("two clicks lead from the demo's first screen to the failing vehicle's worst excursion", async ({
    onTestFinished,
  }) => {
    const demo = await startService(["demo"]);
    onTestFinished(() => demo.stop("SIGKILL"));
    const { page, problems } = await openPage(shared.browser, `${demo.url}/`);
    await page.locator("#headline", { hasText: /(Past a limit|At risk): av-12/ }).waitFor({ timeout: 150_000 });
    // The demo drives on, so the page is held at one result, whose worst excursion is then known.
    const id = JSON.stringify(["av-12", null, "horizontal"]);
    const detail = await (await demo.get(`/page/stream?${new URLSearchParams({ id })}`)).json();
    await page.route("**/page/stream?*", (route) => route.fulfill({ json: detail }));
    const [{ time, position }] = detail.result.worst;

    await page.locator("#rows button", { hasText: "av-12" }).click();
    await page.locator("#worst button").first().click();
    const marked = await page.locator("#marked", { hasText: "av-12" }).textContent();
    expect(marked).toContain(time.slice(11, 23));
    expect(marked).toContain(`${position.lat.toFixed(5)}, ${position.lon.toFixed(5)}`);
    expect(await page.textContent("#map .u-legend")).toContain("chosen");
    const { features } = await (await demo.get("/api/excursions.geojson")).json();
    expect(new Set(features.map(({ properties }) => properties.vehicle)).size).toBe(12);
    expect(problems).toEqual([]);
  });

  it("with 10,000 vehicles it draws a hundred at a time, and reaches any other", async ({ onTestFinished }) => {
    const service = await startService(["run", "--input", "-", "--refit-every", "1samples", "--period", "1000samples"]);
    onTestFinished(() => service.stop("SIGKILL"));
    service.child.stdin.write(lines(Array.from({ length: 10_000 }, (_, i) => ({ vehicle: `car-${i}`, error: 0.1 }))));
    const { page, problems } = await openPage(shared.browser, `${service.url}/`);
    await page.getByText(/101 of 10,001 rows/).waitFor({ timeout: 150_000 });
    await page.goto(`${service.url}/#sort=name&page=100`);
    await expect.poll(async () => (await names(page)).at(-1), { timeout: 20_000 }).toBe("car-9999");
    await page.fill("#search", "car-9876");
    await expect.poll(() => names(page), { timeout: 20_000 }).toEqual(["car-9876"]);
    expect(problems).toEqual([]);
  });

  it("the report stands alone, with its plots, contexts, settings and account of time", async () => {
    const report = scratch.path("report.html");
    expect(
      tailbound(["analyze", scratch.write("fleet.jsonl", `${FLEET}${HOSTILE}\n`), "--report", report, ...FLAGS]).status,
    ).toBe(3);
    expect(readFileSync(report, "utf8")).not.toMatch(/<img|<script[^>]* src|(src|href)="https?:/);
    const { page, problems } = await openPage(shared.browser, pathToFileURL(report).href);
    const section = (title) => page.locator("section", { has: page.locator("h2", { hasText: title }) }).first();
    await expect.poll(async () => (await names(page)).slice(0, 3)).toEqual([HOSTILE, "middling", "calm"]);
    await page.click("#columns [value=worst]");
    await page.click("#columns [value=worst]");
    await expect.poll(async () => (await names(page)).slice(0, 3)).toEqual(["calm", "middling", HOSTILE]);
    await page.locator("#rows button", { hasText: HOSTILE }).first().click();
    expect(await page.textContent("#worst tbody tr")).toContain(`"${HOSTILE}`);
    expect(await page.textContent("#charts")).toMatch(/Errors over time.*limit of 20.0 m.*Return levels.*peaks/s);
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByText("CSV", { exact: true }).click(),
    ]);
    expect(readFileSync(await download.path(), "utf8")).toContain(`"${HOSTILE}","horizontal",30,20,`);
    expect(await section("By context").locator("thead th").allTextContents()).toEqual([
      "",
      "All driving",
      `"${HOSTILE}`,
      "city",
    ]);
    // The mean of Rayleigh errors is their scale times √(π / 2), and the city has scales 0.005 and 0.01 in equal parts.
    const means = await section("By context")
      .locator("tr", { hasText: /^\s*Mean/ })
      .locator("td")
      .allTextContents();
    expect(Number(means[2])).toBeCloseTo(0.0075 * Math.sqrt(Math.PI / 2), 3);
    expect(await section("The account of time").textContent()).toMatch(/Lines that could not be read: 1\./);
    expect(await section("Inputs").textContent()).toMatch(/line 27001: it is not JSON/);
    expect(await section("Settings").textContent()).toMatch(/limit 20, period 100h, axis horizontal.*calibrated/s);
    expect(problems).toEqual([]);
  });
});
