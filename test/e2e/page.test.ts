import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { CHROMIUM, launchBrowser, openPage, violationsOn } from "../support/browser.mjs";
import { eventually, serve, startService } from "../support/cli.mjs";
import { drive, rayleigh, START } from "../support/fleet.js";
import { hasJvmBroker, startJvmBroker } from "../support/jvm-broker.mjs";
import { createTopic, kafkaClient, produce } from "../support/kafka.mjs";
import { available, freePort } from "../support/system.mjs";

const POLL = { timeout: 60_000, interval: 200 };
const FLAGS = "--limit 20 --period 1h --workers 1".split(" ");
const lines = (messages) => messages.map((message) => `${JSON.stringify(message)}\n`).join("");
const names = (page) => page.locator("#rows button").allTextContents();
const says = (page, selector, pattern) => expect.poll(() => page.textContent(selector), POLL).toMatch(pattern);

describe.runIf(available(CHROMIUM, "Chromium"))("the live page", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  async function open(url) {
    const opened = await openPage(browser, url);
    onTestFinished(() => opened.page.close());
    return opened;
  }

  it.runIf(available(hasJvmBroker(), "a JVM broker"))(
    "never looks current after a restart with no input, with no broker, or with no service",
    { timeout: 300_000 },
    async (test) => {
      const broker = await startJvmBroker();
      onTestFinished(() => broker.stop());
      const kafka = kafkaClient(broker.brokers);
      await createTopic(kafka, "errors", 1);
      const send = (vehicle, samples, start = START) =>
        produce(kafka, "errors", [
          { key: vehicle, value: JSON.stringify(drive(rayleigh(samples, 1, 0.005), { vehicle, start })) },
        ]);
      const port = await freePort();
      const args = `run --brokers ${broker.brokers} --topic errors --axis horizontal --session-timeout 6s --port ${port}`;
      const start = (env) =>
        serve(test, [...args.split(" "), ...FLAGS], { env: { TAILBOUND_TOKEN: "s3cret", ...env } });

      // Its clock is nine minutes slow, so that the next one finds samples that old.
      const first = await start({ NODE_OPTIONS: "--import=data:text/javascript,Date.now=(n=>()=>n()-54e4)(Date.now)" });
      for (const vehicle of ["parked", "driving"]) await send(vehicle, 9000);
      const { page: own } = await open(`http://me:s3cret@127.0.0.1:${port}/`);
      const { page: fleet } = await open(`http://me:s3cret@127.0.0.1:${port}/fleet/`);
      const bothSay = (...what) => Promise.all([own, fleet].map((page) => says(page, ...what)));
      await expect.poll(() => names(own), POLL).toEqual(expect.arrayContaining(["parked", "driving"]));
      await bothSay("#headline", /^Every vehicle is within its limits\.$/);
      await bothSay("#rows td.age", /^\d+ s ago$/);
      const [download] = await Promise.all([own.waitForEvent("download"), own.getByText("all verdicts").click()]);
      expect(readFileSync(await download.path(), "utf8")).toContain('"parked"');

      await first.stop();
      await bothSay("#trouble", /^The service does not answer\. Not updated since .*\d:\d\d:\d\d/);
      await bothSay("#headline", /^As of /);
      await own.setViewportSize({ width: 800, height: 300 });
      await own.locator("#downloads").scrollIntoViewIfNeeded();
      expect(await own.evaluate(() => scrollY)).toBeGreaterThan(300);
      expect((await own.locator("#trouble").boundingBox()).y).toBeGreaterThanOrEqual(0);

      const second = await start();
      await bothSay("#headline", /^All quiet: no sample for (9|1\d) min\. When last heard from/);
      await bothSay("#trouble", /^$/);
      for (const age of await fleet.locator("#rows td.age").allTextContents())
        expect(age).toMatch(/^Quiet for (9|1\d) min$/);

      await broker.halt("SIGKILL");
      await bothSay("#headline", /^Missing: partition 0 .*All quiet/);
      await broker.start();
      await send("driving", 100, START + 450_000);
      await bothSay("#headline", /^Quiet for over 1 min: parked\. When last heard from/);
      await fleet.fill("#search", "quiet");
      await expect
        .poll(async () => (await names(fleet)).filter((name) => name !== "(fleet)"), POLL)
        .toEqual(["parked"]);

      await second.stop("SIGKILL");
      await start({ TAILBOUND_TOKEN: "another" });
      await bothSay("#trouble", /refuses the token \(status 401\).*Not updated since/);
      await own.route("**/page/*", (route) => route.fulfill({ status: 502 }));
      await says(own, "#trouble", /answers with status 502/);
      expect(await violationsOn(fleet)).toEqual([]);
    },
  );

  describe("with 208 vehicles on three axes", () => {
    const VEHICLES = ["A", "007", "Zoë", "Søren", "bad", ...Array.from({ length: 203 }, (_, i) => `car-${i}`)];
    let service: Awaited<ReturnType<typeof startService>>;
    beforeAll(async () => {
      service = await startService(
        "run --input - --limit 20 --period 1000000samples --refit-every 50samples --workers 1".split(" "),
      );
      const samplesOf = (vehicle, seed) =>
        Array.from(rayleigh(50, seed + 1), (error, i) => ({
          ...{ vehicle, lat: 60, lon: 10, lateral: 0.6 * error, longitudinal: 0.8 * error },
          ...(vehicle === "bad" && i === 20 && { lateral: 0.6 * 20.004, longitudinal: 0.8 * 20.004 }),
        }));
      service.child.stdin.write(lines(VEHICLES.flatMap(samplesOf)));
      await eventually(async () => (await service.streams()).length, 3 * 209);
    });
    afterAll(() => service?.stop("SIGKILL"));

    it("keeps the place through a reload and Back, and links each alert", async () => {
      const { page, problems } = await open(`${service.url}/`);
      await page.locator("#alerts a", { hasText: "bad" }).first().click();
      await says(page, "#stream", /bad horizontal.*Last sample/s);
      expect(await page.locator("#rows tr").first().textContent()).toMatch(/20\.0 m\s*20\.004 m/);
      await page.fill("#search", "car");
      await page.click("#columns [value=name]");
      await page.click("#next");
      const place = async () => [
        (await names(page))[0],
        await page.inputValue("#search"),
        await page.isVisible("#detail"),
      ];
      await expect.poll(place, POLL).toEqual(["car-100", "car", true]);
      await page.reload();
      await expect.poll(place, POLL).toEqual(["car-100", "car", true]);
      expect(await page.textContent("[aria-sort=ascending]")).toBe("Vehicle");
      await page.goBack();
      await expect.poll(place, POLL).toEqual(["car-0", "car", true]);
      for (let i = 0; i < 3; i++) await page.goBack();
      await expect.poll(place, POLL).toEqual(["bad", "", false]);
      expect(problems).toEqual([]);
    });

    it("reaches each vehicle once, finds it by what is shown, and downloads the verdicts", async () => {
      const { page, problems } = await open(`${service.url}/fleet/`);
      const seen = [];
      for (const rows of [101, 100, 8]) {
        await says(page, "#shown", `${rows} of 209 rows`);
        seen.push(...(await names(page)));
        if (rows > 8) await page.click("#next");
      }
      expect(seen.sort()).toEqual([...VEHICLES, "(fleet)"].sort());
      const finds = { a: "A", zoe: "Zoë", "✖ Exceeded": "bad", SOREN: "Søren", "has passed": "bad" };
      for (const [sought, name] of Object.entries(finds)) {
        await page.fill("#search", sought);
        await expect.poll(async () => (await names(page))[0], POLL).toBe(name);
      }
      await page.locator("#rows a", { hasText: "lateral" }).first().click();
      await says(page, "#stream h2", "bad lateral");

      const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("all verdicts").click()]);
      const text = readFileSync(await download.path(), "utf8");
      expect(text[0]).toBe("\ufeff");
      const vehiclesIn = (csv) => parse(csv, { columns: true }).map(({ vehicle }) => vehicle);
      expect(vehiclesIn(text.slice(1))).toHaveLength(3 * 209);
      expect(vehiclesIn(text.slice(1))).toEqual(expect.arrayContaining(['="007"', "Zoë"]));
      for (const name of ["verdicts", "excursions"]) {
        const plain = Buffer.from(await (await service.get(`/api/${name}.csv`)).arrayBuffer()).toString();
        expect(vehiclesIn(plain)).toEqual(expect.arrayContaining(["007", "Zoë"]));
      }
      expect(problems).toEqual([]);
    });

    it("takes a click that a refresh falls into, and does not wait for ever on a press", async () => {
      const { page } = await open(`${service.url}/#search=car-202`);
      let hours = 3;
      await page.route("**/page/overview?*", async (route) => {
        const json = await (await route.fetch()).json();
        for (const [first] of Object.values(json.members)) first.age = 3600 * hours;
        await route.fulfill({ json: { ...json, headline: `${hours} h` } });
      });
      const pressAcrossRefresh = async () => {
        await says(page, "#rows td.age", `Quiet for ${hours} h`);
        await page.locator("#rows button", { hasText: "car-202" }).hover();
        await page.mouse.down();
        await says(page, "#headline", `${++hours} h`);
      };
      await pressAcrossRefresh();
      await page.mouse.up();
      await says(page, "#stream h2", "car-202");

      await pressAcrossRefresh();
      await page.evaluate(() => Object.assign(performance, { now: () => 1e9 }));
      await says(page, "#rows td.age", "Quiet for 5 h");
      await page.unrouteAll({ behavior: "wait" });
    });

    it("keeps selected text, says that a plot is zoomed, drops a mark, and passes axe in light and dark", async () => {
      const { page, problems } = await open(`${service.url}/#stream=["bad",null,"horizontal"]`.replaceAll('"', "%22"));
      await page.locator("#worst button").first().click();
      await says(page, "#marked", "bad: 20.004 m");
      expect(await page.locator("#rows :is(a, button):not([tabindex='-1'])").count()).toBe(1);

      await page.fill("#search", "07");
      await says(page, "#shown", "2 of 2 rows");
      const plot = page.locator("#charts .u-over").first();
      await plot.dragTo(plot, { sourcePosition: { x: 20, y: 20 }, targetPosition: { x: 200, y: 100 } });
      await page.getByRole("button", { name: "Zoom out" }).waitFor();
      // In one step, since a refresh may replace the button between two.
      await page.evaluate(() => getSelection().selectAllChildren(document.querySelector("#rows button[value*='007']")));
      // The row's age changes at once, or else this sample changes it.
      service.child.stdin.write(lines([{ vehicle: "007", lateral: 0.1, longitudinal: 0.1 }]));
      await says(page, "#held", "not updated");
      expect(await page.evaluate(() => String(getSelection()))).toBe("007");
      expect(await violationsOn(page)).toEqual([]);
      await page.getByRole("button", { name: "Zoom out" }).click();
      expect(await page.getByRole("button", { name: "Zoom out" }).count()).toBe(0);

      await page.locator("#rows button", { hasText: "007" }).click();
      await says(page, "#stream h2", "007");
      expect(await page.textContent("#marked")).toBe("");
      await page.setViewportSize({ width: 1100, height: 800 });
      expect(await page.locator(".rows").evaluate((box) => box.scrollWidth - box.clientWidth)).toBe(0);
      expect(problems.filter((problem) => !problem.startsWith(`request: ${service.url}/`))).toEqual([]);
    });
  });
});
