import { execFile, spawn } from "node:child_process";
import { promisify } from "node:util";
import { afterAll, expect, inject, it } from "vitest";
import { eventually } from "../support/cli.mjs";
import { uniqueName } from "../support/kafka.mjs";
import { useScratch } from "../support/scratch.js";
import { available, endProcess, freePort, onPath, until } from "../support/system.mjs";
import { STEPS, trialShell } from "../support/walkthrough.js";

const brokers = inject("brokers");
const scratch = useScratch();
const children = [];
afterAll(() => Promise.all(children.map((child) => endProcess(child))));

/** promtool stamps each answer with the time, and a bound's last digits may depend on the engine. */
const steady = (text) =>
  text.replace(/ @\[[\d.]+\]/g, "").replace(/\d\.\d{7,}/g, (value) => Number(value).toPrecision(6));

it.runIf(brokers && available(onPath("prometheus") && onPath("promtool"), "Prometheus"))(
  "the steps on Kafka and Prometheus print what the page shows",
  async () => {
    const shell = trialShell(scratch.path(""));
    const ours = {
      "localhost:9092": brokers.join(),
      "--topic errors": `--topic ${uniqueName("errors")}`,
      "topic poses": `topic ${uniqueName("poses")}`,
      9464: await freePort(),
      9090: await freePort(),
    };
    const bash = (script) => [
      "-eo",
      "pipefail",
      "-c",
      script.replace(new RegExp(Object.keys(ours).join("|"), "g"), (theirs) => ours[theirs]),
    ];
    const run = async (script) => (await promisify(execFile)("bash", bash(script), shell)).stdout;
    const readiness = [`http://127.0.0.1:${ours[9464]}/readyz`, `http://127.0.0.1:${ours[9090]}/-/ready`];
    let log = "";

    // The first two blocks write the recording and the settings.
    for (const { script } of STEPS.filter(({ tags }) => tags.length === 0).slice(0, 2)) await run(script);
    const steps = STEPS.filter(({ tags }) => tags.includes("kafka"));
    expect(steps.filter(({ output }) => output)).toHaveLength(3);
    for (const { tags, script, output } of steps) {
      if (tags.includes("stays-running")) {
        // The last command takes the shell's place, so that ending the child ends it.
        const child = spawn("bash", bash(script.replace(/.*\n$/, "exec $&")), shell);
        children.push(child);
        child.stderr.on("data", (data) => {
          log = (log + data).slice(-4000);
        });
        const url = readiness.shift();
        await until(
          () => `${url}. The log:\n${log}`,
          async () => (await fetch(url)).ok,
        );
      } else if (output)
        await eventually(
          async () => steady(await run(script)),
          steady(output),
          () => log,
        );
      else expect(await run(script)).toBe("");
    }
  },
);
