import { expect, inject, it } from "vitest";
import { CHROMIUM, launchBrowser, openPage } from "../support/browser.mjs";
import { eventually, serve } from "../support/cli.mjs";
import { drive, rayleigh } from "../support/fleet.js";
import { createTopic, kafkaClient, produce, uniqueName } from "../support/kafka.mjs";
import { available } from "../support/system.mjs";

const brokers = inject("brokers");
const NAMES = Array.from({ length: 6 }, (_, i) => `v${i}`);
const FLAGS = "--limit 20 --period 1h --axis horizontal --pool-interval 1s --session-timeout 8s --workers 1";

it.skipIf(!brokers)("one address shows three instances' vehicles, and says when some are missing", async (test) => {
  const kafka = kafkaClient(brokers);
  const topic = await createTopic(kafka, uniqueName("view"), 6);
  const args = ["run", "--brokers", brokers.join(), "--topic", topic, ...FLAGS.split(" ")];
  const [asked, ...others] = await Promise.all(
    [[], ["--host", "0.0.0.0", "--open-to-anyone"], []].map((more) => serve(test, [...args, ...more])),
  );
  const json = async (path, service = asked) => (await service.get(path)).json();
  // On a slow machine the vehicles fall quiet before the test ends.
  const headline = async () =>
    (await json("/fleet/page/overview")).headline
      .replace(/ ?(All quiet|Quiet for)[^.]*\./, "")
      .replace(" When last heard from, each vehicle was", "Every vehicle is");
  const whole = async (service = asked) => {
    const { streams = [] } = await json("/fleet/api/streams", service);
    return streams.map(({ vehicle, samples }) => `${vehicle} ${samples}`).sort();
  };
  const ownVehicles = async (service) => (await service.streams()).flatMap(({ vehicle }) => vehicle ?? []).sort();
  const expected = ["null 54000", ...NAMES.map((name) => `${name} 9000`)];
  const messages = NAMES.map((vehicle, partition) => ({
    partition,
    value: JSON.stringify(drive(rayleigh(9000, partition + 1, 0.005), { vehicle })),
  }));
  await produce(kafka, topic, messages, 1);

  await eventually(() => Promise.all(others.map(async (each) => (await ownVehicles(each)).length)), [2, 2]);
  for (const service of [asked, ...others]) await eventually(() => whole(service), expected);
  await eventually(headline, "Every vehicle is within its limits.");
  expect((await json("/page/overview")).headline).toMatch(/^This instance has only part of the fleet/);
  const { features } = await json("/fleet/api/excursions.geojson");
  expect([...new Set(features.map(({ properties }) => properties.vehicle))].sort()).toEqual(NAMES);

  const lost = await ownVehicles(others[1]);
  if (available(CHROMIUM, "Chromium")) {
    const browser = await launchBrowser();
    const { page, problems } = await openPage(browser, `${asked.url}/`);
    try {
      await page.getByText("See the whole fleet").click();
      await page.locator("#rows button", { hasText: lost[0] }).click();
      await page.locator("#detail h2", { hasText: lost[0] }).waitFor();
      expect(await page.textContent("#charts")).toMatch(/Errors over time.*Return levels/s);
      expect(problems).toEqual([]);
    } finally {
      await browser.close();
    }
  }

  await others[1].stop("SIGKILL");
  const partitions = lost.map((name) => name.slice(1)).join(", ");
  await eventually(headline, `Missing: partitions ${partitions} (${others[1].url} does not answer).`);
  expect((await asked.get("/fleet/api/streams")).status).toBe(503);
  await eventually(whole, expected);
  await eventually(headline, "Every vehicle is within its limits.");

  // Older releases join as plain kafkajs does.
  const older = kafka.consumer({ groupId: `tailbound.${topic}`, maxWaitTimeInMs: 200 });
  test.onTestFinished(() => older.disconnect());
  await older.subscribe({ topic });
  await older.run({ autoCommit: false, eachBatch: async () => {} });
  await eventually(
    async () => /^Missing: partitions \d, \d \(held by an older release[^;]*$/.test(await headline()),
    true,
  );
});
