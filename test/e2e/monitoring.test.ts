import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, inject, it } from "vitest";
import { parse, stringify } from "yaml";
import { DASHBOARDS } from "../../deploy/grafana/dashboards.mjs";
import { MAIN, startService } from "../support/cli.mjs";
import { fixturePath } from "../support/data.mjs";
import { drive, rayleigh } from "../support/fleet.js";
import { kafkaClient, produce, uniqueName } from "../support/kafka.mjs";
import { MIXED_RULES, mixedFleet, truckOffCourse } from "../support/mixed-fleet.js";
import { useScratch } from "../support/scratch.js";
import { available, endProcess, freePort, onPath, ROOT, until } from "../support/system.mjs";

const brokers = inject("brokers");
const scratch = useScratch();
const ALERTMANAGER = onPath("prometheus-alertmanager") ?? onPath("alertmanager");
const HOSTILE = '<img src=x onerror=alert(1)>",a="\\\n:';
const deployed = (path) => parse(readFileSync(join(ROOT, "deploy", path), "utf8"));

describe.runIf(
  brokers && available(onPath("prometheus") && onPath("promtool") && ALERTMANAGER, "Prometheus and Alertmanager"),
)("watched by Prometheus", () => {
  const running = { children: [], notifications: [] };
  const query = async (expression) => {
    const answer = await (
      await fetch(`http://${running.prometheus}/api/v1/query?${new URLSearchParams({ query: expression })}`)
    ).json();
    if (answer.status !== "success") throw new Error(answer.error);
    return answer.data.result;
  };

  beforeAll(async () => {
    const start = (program, args) => running.children.push(spawn(program, args, { stdio: "ignore" }));
    const target = ["--brokers", brokers.join(), "--topic", uniqueName("watched")];
    running.service = await startService([
      "run",
      ...target,
      "--limit",
      "0.8",
      "--axis",
      "horizontal",
      "--pool-interval",
      "1s",
    ]);
    const claimsTopic = uniqueName("claims");
    running.claims = await startService([
      ...["run", "--brokers", brokers.join(), "--topic", claimsTopic, "--group", claimsTopic],
      ..."--axis heading --axis protection-level --limit 2deg --pool-interval 1s".split(" "),
    ]);
    const mixedTopic = uniqueName("mixed");
    running.mixed = await startService([
      ...["run", "--brokers", brokers.join(), "--topic", mixedTopic, "--pool-interval", "1s"],
      ...["--config", scratch.write("mixed.yaml", stringify({ ...MIXED_RULES, period: "2h" }))],
    ]);
    running.sendMixed = (samples) =>
      produce(
        kafkaClient(brokers),
        mixedTopic,
        samples.map((each) => ({ key: each.vehicle, value: JSON.stringify(each) })),
      );
    running.webhook = createServer(async (request, response) => {
      running.notifications.push(...JSON.parse(await text(request)).alerts);
      response.end();
    }).listen(0, "127.0.0.1");
    await once(running.webhook, "listening");

    // The shipped files, with loopback addresses, a webhook and a quicker pace.
    const alertmanager = `127.0.0.1:${await freePort()}`;
    running.alertmanager = alertmanager;
    running.prometheus = `127.0.0.1:${await freePort()}`;
    const routing = deployed("alertmanager/alertmanager.yml");
    routing.receivers[0].webhook_configs = [{ url: `http://127.0.0.1:${running.webhook.address().port}/` }];
    const scraping = deployed("prometheus/prometheus.yml");
    scraping.global = { scrape_interval: "1s", evaluation_interval: "1s" };
    scraping.rule_files = scraping.rule_files.map((name) => join(ROOT, "deploy/prometheus", name));
    scraping.alerting.alertmanagers[0].static_configs[0].targets = [alertmanager];
    scraping.scrape_configs[0].static_configs[0].targets = [running.service, running.claims, running.mixed].map(
      ({ url }) => new URL(url).host,
    );
    const serving = (name, config, address) => [
      `--config.file=${scratch.write(name, stringify(config))}`,
      `--web.listen-address=${address}`,
    ];
    start(ALERTMANAGER, [
      ...serving("routing.yml", routing, alertmanager),
      `--storage.path=${scratch.path("silences")}`,
      "--cluster.listen-address=",
    ]);
    start("prometheus", [
      ...serving("scraping.yml", scraping, running.prometheus),
      `--storage.tsdb.path=${scratch.path("series")}`,
    ]);

    await running.service.until("it to be ready", async () => (await running.service.get("/readyz")).ok);
    await until("the first scrape", async () => (await query("tailbound_samples_total")).length > 0);
    await produce(kafkaClient(brokers), target[3], [{ value: JSON.stringify({ vehicle: HOSTILE, error: 0.1 }) }]);
    await running.claims.until("it to be ready", async () => (await running.claims.get("/readyz")).ok);
    const sendClaims = async (vehicle, count, seed, fault = {}) => {
      const headings = rayleigh(count, seed + 1, 0.2);
      const samples = drive(rayleigh(count, seed, 0.1)).map((sample, i) => ({
        ...sample,
        vehicle,
        heading_error: 360 - headings[i],
        protection_level: 1.2,
        speed_kmh: 72,
        ...(i === count - 100 ? fault : {}),
      }));
      const messages = Array.from({ length: count / 1000 }, (_, i) => ({
        key: vehicle,
        value: JSON.stringify(samples.slice(1000 * i, 1000 * (i + 1))),
      }));
      for (let i = 0; i < messages.length; i += 4)
        await produce(kafkaClient(brokers), claimsTopic, messages.slice(i, i + 4));
    };
    await sendClaims("sound", 24_000, 1);
    await sendClaims("sound too", 24_000, 7);
    running.sendFaults = async () => {
      await sendClaims("turned", 2000, 3, { heading_error: 355 });
      await sendClaims("overclaims", 2000, 5, { error: 0.3, protection_level: 0.1 });
    };
    start(process.execPath, [
      MAIN,
      "simulate",
      ...target,
      ..."--vehicles 4 --speed 120 --duration 3h --degrade-after 25min".split(" "),
    ]);
  });

  afterAll(async () => {
    running.webhook?.close();
    await Promise.all([
      running.service?.stop("SIGKILL"),
      running.claims?.stop("SIGKILL"),
      running.mixed?.stop("SIGKILL"),
      ...running.children.map((child) => endProcess(child)),
    ]);
  });

  it("the degrading vehicle's alert reaches a webhook, and no healthy vehicle's does", async () => {
    const critical = () =>
      running.notifications.filter(({ labels }) => labels.alertname === "TailboundLimitExceeded" && labels.vehicle);
    await until("the alert", () => critical().length > 0, { seconds: 150 });
    expect(critical()).toMatchObject([
      {
        labels: { vehicle: "av-04", severity: "critical" },
        annotations: { summary: "av-04 has exceeded its horizontal limit for 100h." },
      },
    ]);
  });

  it("its pass of the limit is an alert, and the fleet's alert that it explains is held back", async () => {
    const find = async (name, vehicle) =>
      (await (await fetch(`http://${running.alertmanager}/api/v2/alerts`)).json()).find(
        ({ labels }) => labels.alertname === name && labels.vehicle === vehicle && !labels.context,
      );
    await until("the pass", () => find("TailboundLimitPassed", "av-04"));
    await until(
      "the fleet's alert to be held",
      async () => (await find("TailboundLimitExceeded"))?.status.state === "suppressed",
    );
    expect((await find("TailboundLimitExceeded")).status.inhibitedBy).toEqual([
      (await find("TailboundPoolExplained")).fingerprint,
    ]);
    expect(running.notifications.filter(({ labels }) => labels.severity === "none")).toEqual([]);
  });

  it("a heading limit and a protection level each fire their alert, for the vehicle at fault alone", async () => {
    await until(
      "the fleet's bounds",
      async () =>
        (await query('{__name__=~"tailbound_return_level_upper_(degrees|ratio)", vehicle="", period="100h"}'))
          .length === 2,
    );
    await running.sendFaults();
    const summaries = () => [
      ...new Set(
        running.notifications
          .filter(
            ({ labels }) =>
              labels.alertname === "TailboundLimitExceeded" && labels.vehicle && labels.axis !== "horizontal",
          )
          .map(({ annotations }) => annotations.summary),
      ),
    ];
    await until("both alerts", () => summaries().length >= 2, { seconds: 100 });
    expect(summaries().sort()).toEqual([
      "overclaims has exceeded its protection-level limit for 100h.",
      "turned has exceeded its heading limit for 100h.",
    ]);
  });

  it("a rule for trucks on freeways alerts for that group's stream, and not for the robots'", async () => {
    await running.sendMixed(mixedFleet(4000));
    const verdicts = async () =>
      (await query('tailbound_verdict{group!="", verdict="exceeded"}')).map(({ metric, value }) => [
        metric.group,
        metric.context,
        value[1],
      ]);
    await until(
      "the group's verdict",
      async () => (await query('tailbound_window_samples{group!="", context="freeway"} == 4000')).length === 2,
    );
    expect(await verdicts()).toEqual([["truck-*", "freeway", "0"]]);
    await running.sendMixed(truckOffCourse("freeway", 4000));
    const alerts = () =>
      running.notifications.filter(
        ({ labels }) => labels.alertname === "TailboundLimitExceeded" && labels.period === "2h",
      );
    await until("the alert", () => alerts().length > 0, { seconds: 100 });
    expect(alerts()).toMatchObject([
      {
        labels: { group: "truck-*", context: "freeway" },
        annotations: { summary: "freeway (truck-*) has exceeded its horizontal limit for 2h." },
      },
    ]);
  });

  const values = { $period: "100h", $__rate_interval: "1m" };
  const panels = Object.values(DASHBOARDS).flatMap(({ panels }) =>
    panels.flatMap(({ title, targets }) => targets.map(({ expr }) => [title, expr])),
  );
  const isOfTravel = ([title]) => /^(Distance|Driving needed)/.test(title);
  const ofAxes = panels.filter((panel) => isOfTravel(panel) || panel[1].includes("degrees"));
  it.each([
    ...panels.filter((panel) => !isOfTravel(panel)).map((panel) => ["horizontal", ...panel, "av-01", "meters"]),
    ...ofAxes.map((panel) => ["heading", ...panel, "sound", "degrees"]),
    ...ofAxes.map((panel) => ["protection-level", ...panel, "sound", "ratio"]),
  ])("on %s, the panel %s has data for %s", async ($axis, _, expression, $vehicle, unit) => {
    const filled = expression.replace(/\$[a-z_]+/g, (name) => ({ ...values, $axis, $vehicle })[name]);
    // Over the last minutes, as a graph is: the degraded vehicle has by now taken the trust from the pooled bounds.
    const found = await query(`last_over_time((${filled})[3m:1s])`);
    expect(found.filter(({ value }) => value[1] !== "NaN").length).toBeGreaterThan(0);
    for (const { metric } of found) expect(metric.unit ?? unit).toBe(unit);
  });

  it("a hostile name arrives as the label it was", async () => {
    expect((await query("tailbound_window_samples")).map(({ metric }) => metric.vehicle)).toContain(HOSTILE);
  });

  it("promtool finds nothing wrong with the metrics, whose names and labels are the golden ones", async () => {
    const metrics = [await running.service.metrics(), await running.claims.metrics()];
    for (const input of metrics)
      expect(spawnSync("promtool", ["check", "metrics"], { input, encoding: "utf8" })).toMatchObject({
        status: 0,
        stderr: "",
      });
    const shapes = metrics
      .join("\n")
      .split("\n")
      .filter((line) => /^\w/.test(line))
      .map((line) => line.replace(/="(\\.|[^"])*"/g, "").replace(/ \S+$/, ""));
    expect([...new Set(shapes)].sort()).toEqual(readFileSync(fixturePath("metrics.txt"), "utf8").trim().split("\n"));
  });
});
