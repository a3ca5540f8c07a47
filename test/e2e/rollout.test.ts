import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, inject, it } from "vitest";
import { CHROMIUM, launchBrowser, openPage, violationsOn } from "../support/browser.mjs";
import { serve } from "../support/cli.mjs";
import { drive, rayleigh, START } from "../support/fleet.js";
import { createTopic, kafkaClient, produce, uniqueName } from "../support/kafka.mjs";
import { useScratch } from "../support/scratch.js";
import { available } from "../support/system.mjs";

const brokers = inject("brokers");
const scratch = useScratch();
const POLL = { timeout: 60_000, interval: 200 };
const FLAGS = "--limit 1 --period 100h --axis horizontal --workers 1".split(" ");
const lines = (messages) => messages.map((message) => `${JSON.stringify(message)}\n`).join("");
const says = (page, selector, pattern) => expect.poll(() => page.textContent(selector), POLL).toMatch(pattern);
const vehicleRows = async (page) =>
  (await page.locator("#rows button").allTextContents()).filter((name) => !name.startsWith("(")).sort();

/** From one minute of a vehicle's day to another, with the given errors halfway. */
function driving(vehicle, release, [from, to], spikes = []) {
  const errors = rayleigh(1200 * (to - from), from + vehicle.charCodeAt(0), 0.01);
  for (const [i, error] of spikes.entries()) errors[errors.length / 2 + 200 * i] = error;
  return drive(errors, { vehicle, release, start: START + 60_000 * from }).map((each, i) => ({
    ...each,
    lat: 48 + i / 2e5,
    lon: 11,
  }));
}

describe.runIf(available(CHROMIUM, "Chromium"))("the page", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  it("follows a rollout and its rollback, and keeps the excursion through a restart", async (test) => {
    const args = ["run", "--input", "-", "--state-dir", scratch.path("state"), ...FLAGS];
    const service = await serve(test, args);
    const send = (...drives) => service.child.stdin.write(lines(drives.flat()));
    const { page, problems } = await openPage(browser, `${service.url}/`);
    send(
      driving("a", "4.1", [0, 15]),
      driving("b", "4.1", [0, 20]),
      driving("c", "4.10", [0, 10]),
      driving("a", "4.2", [15, 20], [3.21]),
    );
    await expect.poll(() => vehicleRows(page), POLL).toEqual(["a on 4.2", "b on 4.1", "c on 4.10"]);
    await says(
      page,
      "#releases",
      /4\.1\s*1\s*35 min.*4\.2\s*1\s*5 min.*3\.21 m.*tailbound compare RECORDING --baseline 4\.1 --candidate 4\.2/s,
    );
    await says(page, "#alerts", /What changed: .*current no longer holds.*largest error from 0\.0\d+ m to 3\.21 m/);
    expect(await page.title()).toBe("✖ 1 exceeded · tailbound");

    send(driving("a", "4.1", [20, 25]));
    await expect.poll(() => vehicleRows(page), POLL).toEqual(["a on 4.1", "a on 4.2", "b on 4.1", "c on 4.10"]);
    await says(page, "#rows tr:first-child", /a on 4\.2.*Exceeded.*Now on 4\.1/s);
    expect(await violationsOn(page)).toEqual([]);
    await page.setViewportSize({ width: 390, height: 800 });
    await page.locator("#rows button").first().click();
    await page.locator("#worst").waitFor();
    const cut = () =>
      [...document.querySelectorAll("section, .rows")]
        .filter((each) => each.scrollWidth > each.clientWidth)
        .map(({ id }) => id);
    await expect.poll(() => page.evaluate(cut), POLL).toEqual([]);
    expect(await page.locator("#detail").innerText()).not.toMatch(/shape|extremal/i);
    await page.fill("#search", "4.1");
    await expect.poll(() => vehicleRows(page), POLL).toEqual(["a on 4.1", "b on 4.1"]);
    await page.fill("#search", "");

    send(driving("a", "4.1", [25, 40]));
    await expect.poll(() => vehicleRows(page), POLL).toEqual(["a on 4.1", "b on 4.1", "c on 4.10"]);
    expect(problems).toEqual([]);
    await service.stop();
    await expect.poll(() => page.title(), POLL).toMatch(/^⚠ No answer/);

    const again = await serve(test, args);
    await page.goto(`${again.url}/`);
    await page.locator("#releases a", { hasText: "a, horizontal" }).click();
    await says(page, "#worst", /3\.21 m/);
    expect(await (await again.get("/api/excursions.csv")).text()).toMatch(/"a","horizontal",3\.21,.*"4\.2"/);
  });

  it.runIf(brokers)("shows an alarm's alert after a restart on Kafka", async (test) => {
    const [kafka, topic] = [kafkaClient(brokers), uniqueName("alarm")];
    await createTopic(kafka, topic, 2);
    const args = ["run", "--brokers", brokers.join(), "--topic", topic, "--session-timeout", "6s", ...FLAGS];
    const first = await serve(test, args);
    await produce(kafka, topic, [{ key: "a", value: JSON.stringify(driving("a", "4.1", [0, 2], [3.21])) }]);
    await first.has("a", 2400);
    await first.stop();
    const { page } = await openPage(browser, `${(await serve(test, args)).url}/fleet/`);
    await says(page, "#alerts", /a on 4\.1.*Exceeded.*3\.21 m/s);
    await expect.poll(() => page.title(), POLL).toBe("✖ 1 exceeded · tailbound");
    expect(await page.locator("#alerts li", { hasText: "a on 4.1" }).count()).toBe(1);
  });

  it("opens a shared link at its row and its excursion, after that has left the top ten", async (test) => {
    const service = await serve(test, ["run", "--input", "-", ...FLAGS]);
    const others = Array.from({ length: 150 }, (_, i) => ({ vehicle: `car-${i}`, time: START, error: 9 }));
    service.child.stdin.write(lines(driving("a", undefined, [0, 2], [0.321])));
    const { page } = await openPage(browser, `${service.url}/`);
    await page.locator("#rows button").first().click();
    await says(page, "#worst", /0\.321 m/);
    await page.locator("#worst button").first().click();
    await says(page, "#marked", /^a: 0\.321 m/);
    const [link, shown] = [page.url(), await page.textContent("#marked")];

    service.child.stdin.write(lines([...others, ...driving("a", undefined, [2, 8], Array(12).fill(0.5))]));
    await service.has("a", 9600);
    await says(page, "#headline", /and 147 more/);
    const { page: other, problems } = await openPage(browser, link);
    await says(other, "#marked", shown);
    expect(await other.textContent("#worst")).not.toContain("0.321 m");
    const [row, frame] = await Promise.all(
      ["#rows tr:has([aria-current])", ".rows"].map((each) => other.locator(each).first().boundingBox()),
    );
    expect([row.y >= frame.y, row.y < frame.y + frame.height, problems]).toEqual([true, true, []]);
  });
});
