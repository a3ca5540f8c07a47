import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { jsonLines } from "../test/support/cli.mjs";
import { scratchFolder } from "../test/support/system.mjs";
import { BUILDS, report, round, shareOfCpu, timeCommand } from "./measure.mjs";
import { errorsOf } from "./operators.mjs";

export function files() {
  const folder = scratchFolder();
  const errors = errorsOf(2_000_000);
  const file = join(folder.path, "errors.csv");
  writeFileSync(file, "time_s,error_m\n");
  for (let part = 0; part < 10; part++) {
    appendFileSync(
      file,
      Array.from(errors, (error, i) => `${(part * errors.length + i) / 20},${error.toFixed(5)}\n`).join(""),
    );
    if (part !== 0 && part !== 9) continue;
    const runs = BUILDS.map((build) => timeCommand(build, ["analyze", file]));
    const [ours, other = ""] = runs.map(({ cpu, megabytes }) => `${round(cpu)} s of CPU, ${round(megabytes)} MB`);
    report(`\`analyze\` on ${2 * (part + 1)} million rows`, ours, other, other && shareOfCpu(runs[0].cpu, runs[1].cpu));
  }
  folder.remove();
}

export function input() {
  const [folder, each] = [scratchFolder(), 40 * 3600 * 5];
  const [errors, file] = [errorsOf(4 * each), join(folder.path, "fleet.jsonl")];
  const lineOf = (v, i) =>
    `{"vehicle":"v${v}","time":${1.77e12 + 200 * i},"error":${errors[v * each + i].toFixed(5)}}\n`;
  for (let from = 0; from < each; from += 1000)
    appendFileSync(file, Array.from({ length: 4000 }, (_, i) => lineOf(i % 4, from + (i >> 2))).join(""));
  const runs = BUILDS.map((build, i) =>
    timeCommand(build, [
      "run",
      "--input",
      file,
      "--state-dir",
      join(folder.path, `state-${i}`),
      "--port",
      "0",
      "--limit",
      "5",
    ]),
  );
  folder.remove();
  const [ours, other = ""] = runs.map(({ stdout, cpu }) => {
    const events = jsonLines(stdout).filter(({ type, vehicle }) => type === "bound" && vehicle).length;
    return `${round(cpu)} s of CPU, ${events} vehicle bounds`;
  });
  report(
    "`run --input` with `--state-dir`, 4 vehicles for 40 hours at 5 Hz",
    ours,
    other,
    other && shareOfCpu(runs[0].cpu, runs[1].cpu),
  );
}

/** The same poses as one message a pair, and as one a side, with the truth's stamps between the estimate's. */
export function joining() {
  const folder = scratchFolder();
  const [pairs, sides] = ["pairs.jsonl", "sides.jsonl"].map((name) => join(folder.path, name));
  const errors = errorsOf(1_000_000);
  for (let from = 0; from < errors.length; from += 10_000) {
    const parts = Array.from({ length: 10_000 }, (_, k) => {
      const [i, step] = [from + k, Math.floor((from + k) / 20)];
      const [head, time, x] = [`{"vehicle":"v${i % 20}","time":`, 1.77e12 + 50 * step, 1000 + step / 2];
      const truth = (ahead) => `"truth":{"x":${x + ahead},"y":2000}`;
      const estimate = `"estimate":{"x":${x},"y":${(2000 + errors[i] * Math.sign(Math.sin(step / 50))).toFixed(5)}}`;
      return [
        `${head}${time},${truth(0)},${estimate}}\n`,
        `${head}${time},${estimate}}\n${head}${time + 25},${truth(0.25)}}\n`,
      ];
    });
    for (const [k, file] of [pairs, sides].entries()) appendFileSync(file, parts.map((each) => each[k]).join(""));
  }
  for (const command of [["run", "--port", "0", "--input"], ["analyze"]]) {
    const [ready, joined] = [pairs, sides].map(
      (file) => timeCommand(BUILDS[0], [...command, file, "--axis", "horizontal"]).cpu,
    );
    report(
      `\`${command[0]}\` on a million pairs of one-sided messages`,
      `${round(joined)} s of CPU`,
      `Ready pairs: ${round(ready)} s`,
      shareOfCpu(joined, ready),
    );
  }
  folder.remove();
}
