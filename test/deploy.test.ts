import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { DASHBOARDS } from "../deploy/grafana/dashboards.mjs";
import { createProgram } from "../dist/cli/program.js";
import { loadConfig } from "../dist/config/load.js";
import { available, onPath, ROOT } from "./support/system.mjs";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const yaml = (path) => parse(read(path), { merge: true });
const manifests = () =>
  ["deployment", "service", "service-monitor", "prometheus-rule"].map((name) => yaml(`deploy/kubernetes/${name}.yaml`));

describe.each(Object.entries(DASHBOARDS))("the %s dashboard", (name, dashboard) => {
  it("is committed as its code makes it, with a unit and the data source variable on every panel", () => {
    expect(JSON.parse(read(`deploy/grafana/dashboards/${name}.json`))).toEqual(JSON.parse(JSON.stringify(dashboard)));
    for (const { fieldConfig, datasource } of dashboard.panels)
      expect([fieldConfig.defaults.unit, datasource.uid]).toEqual([
        expect.any(String),
        expect.stringMatching(/datasource/),
      ]);
  });
});

it("every alert has a rule test and an entry in the runbook", () => {
  const tested = yaml("test/fixtures/rule-tests.yml").tests.map((test) => test.alert_rule_test[0].alertname);
  const rules = yaml("deploy/prometheus/rules.yml").groups[0].rules.filter(({ alert }) => alert);
  expect([...new Set(tested)]).toEqual(rules.map(({ alert }) => alert));
  for (const { alert, annotations } of rules) {
    expect(annotations.runbook_url).toBe(`docs/runbook.md#${alert.toLowerCase()}`);
    expect(read("docs/runbook.md")).toMatch(`## ${alert}\n`);
  }
});

it.runIf(available(onPath("promtool"), "promtool"))("each rule is silent just before its time and fires at it", () => {
  const run = spawnSync("promtool", ["test", "rules", join(ROOT, "test/fixtures/rule-tests.yml")], {
    encoding: "utf8",
  });
  expect(run.status, run.stdout + run.stderr).toBe(0);
});

it("no stat panel takes Grafana's colours, only Within is green, and every graph has a legend", () => {
  const panels = Object.values(DASHBOARDS).flatMap((dashboard) => dashboard.panels);
  const having = (color) =>
    panels
      .filter(
        ({ type, fieldConfig }) =>
          type === "stat" && fieldConfig.defaults.thresholds.steps.some((step) => step.color === color),
      )
      .map(({ title }) => title);
  expect([having("green"), having("red")]).toEqual([["Streams: Within"], ["Streams: Exceeded"]]);
  for (const { type, options, title } of panels)
    if (type === "timeseries") expect(options.legend.showLegend, title).toBe(true);
});

it("Kubernetes has the same rules, and one token for the service and its scraper", () => {
  const [Deployment, , ServiceMonitor, PrometheusRule] = manifests();
  expect(PrometheusRule.spec).toEqual(yaml("deploy/prometheus/rules.yml"));
  const { name, key } = ServiceMonitor.spec.endpoints[0].authorization.credentials;
  expect(read("docs/deployment.md")).toMatch(`create secret generic ${name} --from-file=${key}=`);
  const { volumes, containers } = Deployment.spec.template.spec;
  const volume = volumes.find(({ secret }) => secret?.secretName === name);
  const { mountPath } = containers[0].volumeMounts.find((mount) => mount.name === volume.name);
  expect(containers[0].args.join(" ")).toMatch(`--token-file ${mountPath}/${key}`);
});

it("Compose mounts folders that exist, publishes on loopback only, and runs commands that parse", () => {
  const { services } = yaml("deploy/compose.yaml");
  for (const { volumes = [], ports = [] } of Object.values(services)) {
    for (const volume of volumes) expect(existsSync(join(ROOT, "deploy", volume.split(":")[0])), volume).toBe(true);
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:/);
  }
  for (const {
    command: [name, ...flags],
    environment,
  } of [services.tailbound, services.fleet]) {
    const command = createProgram(() => {}).commands.find((each) => each.name() === name);
    expect(command.parseOptions(flags)).toEqual({ operands: [], unknown: [] });
    expect(loadConfig(command.opts(), environment).brokers).toEqual(["kafka:9092"]);
  }
});

it("only Compose, which promises a page with no token, is open to anyone", () => {
  expect(yaml("deploy/compose.yaml").services.tailbound.command).toContain("--open-to-anyone");
  for (const path of ["Dockerfile", "kubernetes/deployment.yaml", "kubernetes/config.yaml"])
    expect(read(`deploy/${path}`).replace(/#.*/g, ""), path).not.toMatch(/open.?to.?anyone/i);
});

it("the Kubernetes objects select each other, and their config loads", () => {
  const [deployment, service, monitor] = manifests();
  const { metadata, spec } = deployment.spec.template;
  expect(metadata.labels).toMatchObject(service.spec.selector);
  expect(service.metadata.labels).toMatchObject(monitor.spec.selector.matchLabels);
  expect(monitor.spec.endpoints[0].port).toBe(service.spec.ports[0].name);
  expect(spec.containers[0].ports).toEqual([
    {
      name: service.spec.ports[0].targetPort,
      containerPort: loadConfig({ config: join(ROOT, "deploy/kubernetes/config.yaml") }, {}).port,
    },
  ]);
});
