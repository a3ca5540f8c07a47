import { readFileSync } from "node:fs";
import { parse as parseYaml } from "yaml";
import type { z } from "zod";
import { InputError, messageOf, quoted } from "../errors.js";
import { wholeText } from "../ingest/files/text.js";
import {
  CATALOGUE,
  type Config,
  kebabCase,
  type MonitorSettings,
  SETTINGS,
  type Setting,
  type SettingKey,
  variableName,
} from "./catalogue.js";
import type { LimitSource } from "./limit-rules.js";

type Written = Map<SettingKey, { value: unknown; place: string }>;

const simplified = (key: string): string => key.replace(/[-_ ]/g, "").toLowerCase();

const FILE_KEYS = new Map<string, SettingKey>([
  ...SETTINGS.map(([key]): [string, SettingKey] => [simplified(key), key]),
  ["periods", "period"],
  ["axes", "axis"],
  ["sentinels", "sentinel"],
]);

/** Checks one value. The error names where the value came from, and what was expected there. */
export function checkValue<T>(schema: z.ZodType<T>, value: unknown, place: string): T {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  // The index says nothing about a list of plain values, whose bad entry is quoted anyway.
  const path =
    issue.path.some((step) => typeof step === "string") || issue.code === "unrecognized_keys" ? issue.path : [];
  const where = place + path.map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`)).join("");
  if (issue.code === "unrecognized_keys")
    throw new InputError(`${where}: unknown key ${quoted(issue.keys[0])}; ${issue.message}.`);
  if (/password|token|registry/i.test(place)) throw new InputError(`${where}: expected ${issue.message}.`);
  const found = issue.input === undefined ? "nothing" : quoted(issue.input);
  throw new InputError(`${where}: expected ${issue.message}, and found ${found}.`);
}

export type Flags = Record<string, unknown>;
export type Environment = Record<string, string | undefined>;

/** `read` gives the file's bytes, or throws. */
export function readConfigFile(path: string, read = (): Buffer => readFileSync(path)): Written {
  let document: unknown;
  try {
    document = parseYaml(wholeText(read()).replace(/\r\n?/g, "\n"), { logLevel: "error" }) ?? {};
  } catch (error) {
    // The parser goes on to quote the file's lines, which may hold a secret.
    throw new InputError(`Cannot read the config file ${path}: ${messageOf(error).split(/:?\n/)[0]}`);
  }
  if (typeof document !== "object" || Array.isArray(document)) {
    throw new InputError(`${path}: expected settings as "key: value" lines, and found ${quoted(document)}.`);
  }
  return settingsIn(document as object, path);
}

/** The settings of a config file or a program, in any spelling of their keys. */
function settingsIn(document: object, source: string): Written {
  const found: Written = new Map();
  for (const [name, value] of Object.entries(document)) {
    const key = FILE_KEYS.get(simplified(name));
    if (key === undefined) {
      const known = SETTINGS.map(([each]) => kebabCase(each)).join(", ");
      throw new InputError(`${source}: unknown key ${quoted(name)}; expected one of ${known}.`);
    }
    if (found.has(key)) throw new InputError(`${source}: ${name} is set twice, in two spellings.`);
    found.set(key, { value, place: `${source}: ${name}` });
  }
  return found;
}

/** The library's settings: the config file's keys, and perhaps the path of such a file as `config`. */
export function libraryConfig(settings: object): Config {
  const { config, ...rest } = settings as MonitorSettings;
  const named = Array.from(settingsIn(rest, "settings"), ([key, { value }]) => [key, value]);
  return loadConfig({ config, ...Object.fromEntries(named) }, {});
}

export const configPath = (flags: Flags, environment: Environment): string | undefined =>
  ((flags.config as string | undefined) ?? environment.TAILBOUND_CONFIG) || undefined;

/** Settings from flags, then TAILBOUND_* variables, then the config file, then the defaults. */
export function loadConfig(flags: Flags, environment: Environment): Config {
  const path = configPath(flags, environment);
  return configFrom(flags, environment, path === undefined ? undefined : readConfigFile(path));
}

export function configFrom(flags: Flags, environment: Environment, file?: Written): Config {
  /** What each source says of a setting, strongest first. */
  const sourcesOf = (key: SettingKey) => [
    { value: flags[key], place: `--${kebabCase(key)}` },
    { value: environment[variableName(key)] || undefined, place: variableName(key) },
    file?.get(key) ?? { value: undefined, place: key },
  ];
  /** A setting as the sources from `strongest` down give it. */
  const read = <Key extends SettingKey>(key: Key, strongest = 0): Config[Key] => {
    const { schema, initial }: Setting = CATALOGUE[key];
    const sources = sourcesOf(key).slice(strongest);
    const { value, place } = sources.find(({ value }) => value !== undefined) ?? { value: initial, place: key };
    return checkValue(schema, value, place) as Config[Key];
  };
  const sourceOfLimit = (key: SettingKey): LimitSource | undefined => {
    const sources = sourcesOf(key);
    const rank = sources.findIndex(({ value }) => value !== undefined);
    if (rank < 0) return undefined;
    return { place: sources[rank].place, axis: read("axis", rank) };
  };
  return {
    ...(Object.fromEntries(SETTINGS.map(([key]) => [key, read(key)])) as Config),
    limitSources: { limit: sourceOfLimit("limit"), limits: sourceOfLimit("limits") },
  };
}
