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
