import { Command, Option } from "commander";
import type { z } from "zod";
import {
  CATALOGUE,
  COMPARED_WITH,
  type Config,
  type Group,
  kebabCase,
  SETTINGS,
  type Setting,
  type SettingKey,
} from "../config/catalogue.js";
import { checkValue, loadConfig } from "../config/load.js";
import { number, positive, seconds, whole } from "../config/values.js";
import { InputError } from "../errors.js";
import { description, version } from "../version.js";
import { shortenHelp } from "./help.js";

const HEADINGS: Record<Group, string> = {
  model: "Model:",
  refit: "Refits:",
  input: "Reading:",
  trajectory: "Trajectories:",
  join: "Poses:",
  file: "Files:",
  server: "Server:",
  kafka: "Kafka:",
  stretch: "Kafka:",
  registry: "Schema Registry:",
  service: "Kafka service:",
  process: "Process:",
};

/** Adds the flags of whole groups of settings, and of single ones. */
function withFlags(command: Command, groups: Group[], keys: SettingKey[] = []): Command {
  for (const [key, { group, argument, help, initial, repeatable }] of SETTINGS) {
    if (argument === null || !(groups.includes(group) || keys.includes(key))) continue;
    const flags = `--${kebabCase(key)}${argument && ` <${argument}>`}`;
    const option = new Option(flags, initial === undefined ? help : `${help} (default: ${initial})`);
    if (repeatable) option.argParser((value, earlier: string[] = []) => [...earlier, value]);
    command.addOption(option.helpGroup(HEADINGS[group]));
  }
  return command;
}

function withSettings(command: Command, groups: Group[], keys: SettingKey[] = []): Command {
  command.option("--config <file>", "YAML file of settings, which flags override");
  return withFlags(command, groups, keys);
}

/** Lets a command read a stretch of a topic in place of files. Files override a config file's topic, but not a flag's. */
function withTopic(command: Command): Command {
  return withFlags(command, ["kafka", "stretch", "registry"]).hook("preAction", () => {
    const { brokers, topic, truth, estimate } = command.opts();
    if ((brokers || topic) && (command.args.length > 0 || truth || estimate))
      throw new InputError(
        "Give files, or --brokers and --topic, but not both. A bag's topics are --truth-topic and --estimate-topic.",
      );
  });
}

/** The last of two values would silently win, and the other would be thought to count. */
function refuseRepeats(command: Command): void {
  for (const option of command.options) {
    const setting: Setting | undefined = CATALOGUE[option.attributeName() as SettingKey];
    if (!option.required || setting?.repeatable) continue;
    const hint =
      option.long === "--topic" ? " To join two topics of poses, give --truth-topic and --estimate-topic." : "";
    let times = 0;
    command.on(`option:${option.name()}`, () => {
      if (++times > 1) throw new InputError(`${option.long} takes one value, and is given twice.${hint}`);
    });
  }
}

/** A flag of one command, which the config file does not know. */
function ownFlag<T>(flags: string, help: string, schema: z.ZodType<T>, initial?: string): Option {
  const parse = (value: string): T => checkValue(schema, value, flags.split(" ")[0]);
  const option = new Option(flags, help).argParser(parse);
  return initial === undefined ? option : option.default(parse(initial), initial);
}

const POSES_HELP =
  "write true and estimated poses in place of errors, as --truth-topic and --estimate-topic do on Kafka";

const speedFlag = (): Option =>
  ownFlag(
    "--speed <factor>",
    "times real time; 0 is as fast as possible",
    number("a number from 0", (n) => n >= 0),
    "0",
  );

const configOf = (flags: Record<string, unknown>): Config => loadConfig(flags, process.env);

/** The command line. Commands are loaded when chosen, which keeps the start quick; each gives its exit status. */
export function createProgram(finish: (status: number) => void): Command {
  const program = new Command("tailbound").description(description).version(version).exitOverride();

  withSettings(program.command("demo"), ["server", "process"], ["period", "limit", "method", "confidence"])
    .description("run a simulated fleet through the real pipeline, with no broker")
    .action(async (flags) => finish(await (await import("./demo.js")).demo(configOf({ logLevel: "warn", ...flags }))));

  withSettings(program.command("run"), [
    "kafka",
    "registry",
    "service",
    "file",
    "join",
    "model",
    "refit",
    "input",
    "server",
    "process",
  ])
    .description("run the service on a Kafka topic, a file or standard input")
    .action(async (flags) => finish(await (await import("./run.js")).run(flags)));

  withTopic(withSettings(program.command("analyze"), ["model", "input", "trajectory", "join", "process"]))
    .description("work out bounds for recorded data; exits with 3 if it cannot show that a limit is met")
    .argument("[files...]", "tables, JSON Lines, Parquet, MCAP files or ROS bags; - is standard input")
    .option("--json", "print the results as JSON")
    .option("--all", "print every stream, and not only the ten that most need attention")
    .option("--explain", "also say under what conditions the worst errors come")
    .option("--csv", "print the results as CSV, a row for each stream and period")
    .option("--report <file>", "also write a self-contained HTML report")
    .action(async (files, flags) =>
      finish(await (await import("./analyze.js")).analyze(configOf(flags), files, flags)),
    );

  const compare = program
    .command("compare")
    .description(
      "say whether a release's worst errors are larger than another's; exits with 0 only if they are no worse",
    )
    .argument("[files...]", "whatever analyze reads, with a column for the release")
    .requiredOption("--baseline <name>", "the release to compare with; or its file or folder")
    .requiredOption("--candidate <name>", "the release in question; or its file or folder")
    .option("--by <column>", "the column that tells the sides apart (default: release)")
    .option("--max-ratio <ratio>", "what counts as no worse (default: 1.25)")
    .option("--follow", "go on reading the topic until there is a verdict, or until --until")
    .option("--json", "print the results as JSON")
    .option("--report <file>", "also write a self-contained HTML report")
    .action(async (files, flags) =>
      finish(await (await import("./compare.js")).compare(configOf(flags), files, flags)),
    );
  withTopic(withSettings(compare, ["input", "trajectory", "join"], [...COMPARED_WITH, "logLevel"]));

  withSettings(program.command("simulate"), ["kafka"], ["truthTopic", "estimateTopic", "logLevel"])
    .description("write a synthetic fleet to a topic or standard output")
    .addOption(ownFlag("--vehicles <count>", "size of the fleet", whole(1, 1_000_000), "12"))
    .addOption(ownFlag("--duration <time>", "driving time", seconds, "30min"))
    .addOption(ownFlag("--rate <hz>", "samples a second", positive("samples a second"), "20"))
    .addOption(ownFlag("--seed <number>", "seed of the random errors", whole(0, 2 ** 31), "1"))
    .option("--poses", POSES_HELP)
    .option("--release <name>", "the release that the vehicles run")
    .addOption(ownFlag("--degrade-after <time>", "driving time after which the last vehicle's errors grow", seconds))
    .addOption(speedFlag())
    .action(async (flags) => finish(await (await import("./simulate.js")).simulate(configOf(flags), flags)));

  withSettings(
    program.command("replay"),
    ["kafka", "input", "trajectory", "join"],
    ["axis", "rate", "maxGap", "logLevel"],
  )
    .description("write a recording to a topic or standard output")
    .argument("[file]", "a table or JSON Lines; - is standard input")
    .option("--poses", POSES_HELP)
    .addOption(speedFlag())
    .action(async (file, flags) =>
      finish(await (await import("./replay.js")).replay(configOf(flags), file ? [file] : [], flags)),
    );

  withSettings(program.command("forget"), ["kafka"], ["logLevel"])
    .description("send the tombstone that drops a vehicle's evidence, from the pooled streams too")
    .argument("<vehicle>", "its name, as in the results")
    .action(async (vehicle, flags) => finish(await (await import("./forget.js")).forget(configOf(flags), vehicle)));

  for (const command of program.commands) {
    shortenHelp(command);
    refuseRepeats(command);
  }
  return program;
}
