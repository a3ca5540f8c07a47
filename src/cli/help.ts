// A command's --help has what most people need, with examples. --help-all has the rest.
import type { Command } from "commander";
import type { SettingKey } from "../config/catalogue.js";

interface Help {
  common: SettingKey[];
  examples: string[];
}

const MODEL: SettingKey[] = ["period", "limit", "axis"];
const TOPICS: SettingKey[] = ["brokers", "topic", "truthTopic", "estimateTopic"];

// biome-ignore format: a table
const HELP: Record<string, Help> = {
  demo: { common: ["port", "period", "limit"], examples: ["demo --port 9464"] },
  run: {
    common: [...MODEL, ...TOPICS, "input", "stateDir", "port", "host"],
    examples: ["run --brokers localhost:9092 --topic errors --period 100h --limit 1.4", "run --input drive.csv --period 100h --limit 1.4"],
  },
  analyze: {
    common: [...MODEL, "column", "truth", "estimate", ...TOPICS],
    examples: ["analyze drive.csv --period 100h --limit 1.4 --report report.html", "analyze --truth reference.csv --estimate rover.nmea"],
  },
  compare: {
    common: ["axis", "truth", ...TOPICS, "since", "until"],
    examples: ["compare drives.csv --baseline 4.1 --candidate 4.2", "compare --baseline old/ --candidate new/"],
  },
  simulate: { common: TOPICS, examples: ["simulate --vehicles 4 --duration 1h > fleet.jsonl"] },
  replay: { common: ["truth", "estimate", ...TOPICS], examples: ["replay drive.csv --brokers localhost:9092 --topic errors"] },
  forget: { common: ["brokers", "topic"], examples: ["forget av-17 --brokers localhost:9092 --topic errors"] },
};

export function shortenHelp(command: Command): void {
  const { common: keys, examples } = HELP[command.name()];
  const settings = command.options.filter((option) => option.helpGroupHeading);
  const headings = settings.map((option) => option.helpGroupHeading as string);
  for (const option of settings)
    option.hideHelp(!keys.includes(option.attributeName() as SettingKey)).helpGroup("Options:");
  command.addHelpText("after", `\nFor example:\n${examples.map((example) => `  tailbound ${example}`).join("\n")}`);
  command.option("--help-all", "show every flag").on("option:help-all", () => {
    for (const [i, option] of settings.entries()) option.hideHelp(false).helpGroup(headings[i]);
    command.help();
  });
}
