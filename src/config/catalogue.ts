import { z } from "zod";
import { INDEX_ESTIMATOR_NAMES, INTERVAL_NAMES, METHOD_NAMES } from "../estimators/methods/names.js";
import { SIGNS } from "../ingest/decode/sign.js";
import { AXES } from "../ingest/sample-batch.js";
import { listOf, number, oneOf, positive, seconds, span, spanOrAll, text, whole } from "./values.js";

/** Commands take settings by group. */
export type Group = "model" | "refit" | "input" | "file" | "server" | "kafka" | "service" | "process";

export interface Setting<T = unknown> {
  group: Group;
  /** What the flag's value is called in help; "" for a switch; null for a setting that has no flag. */
  argument: string | null;
  help: string;
  schema: z.ZodType<T>;
  /** The default as a user would write it. */
  initial?: string;
  repeatable?: boolean;
}

const required = <T>(
  group: Group,
  argument: string,
  schema: z.ZodType<T>,
  initial: string,
  help: string,
): Setting<T> => ({
  group,
  argument,
  schema,
  initial,
  help,
});

const optional = <T>(
  group: Group,
  argument: string | null,
  schema: z.ZodType<T>,
  help: string,
): Setting<T | undefined> => ({
  group,
  argument,
  schema: schema.optional(),
  help,
});

const repeatable = <T>(setting: Setting<T>): Setting<T> => ({ ...setting, repeatable: true });

const confidence = number("a number from 0.5 to 0.9999", (value) => value >= 0.5 && value <= 0.9999);
const share = number("a share from 0 to 0.5", (value) => value >= 0 && value <= 0.5);
const address = z.string().regex(/^[^\s/]+:\d{1,5}$/, { error: "host:port" });
const kafkaName = z
  .string()
  .regex(/^[\w.-]{1,200}$/, { error: "up to 200 letters, digits, dots, dashes and underscores" });
const logLevel = oneOf(["debug", "info", "warn", "error", "silent"]);

/** Every setting. `topK` is the flag --top-k, the variable TAILBOUND_TOP_K, and top-k or topK in the config file. */
// biome-ignore format: a table, one setting a line
export const CATALOGUE = {
  period: repeatable(optional("model", "period", listOf(span), "return period: driving time (100h, 30d) or a count (100000samples); by default 100h, 1000h and 10000h")),
  limit: optional("model", "metres", positive("metres"), "safety limit on the first period"),
  method: required("model", "name", oneOf(METHOD_NAMES), "calibrated", METHOD_NAMES.join(", ")),
  interval: required("model", "name", oneOf(INTERVAL_NAMES), "tem", `limits of the likelihood methods: ${INTERVAL_NAMES.join(", ")}`),
  extremalIndex: required("model", "name", oneOf(INDEX_ESTIMATOR_NAMES), "semiparametric", `for the likelihood methods: ${INDEX_ESTIMATOR_NAMES.join(", ")}`),
  confidence: required("model", "level", confidence, "0.95", "one-sided level of the upper and of the lower limit"),
  topK: optional("model", "k", whole(10, 1_000_000), "largest values kept; by default 1000, and 10000 for the papers' methods"),
  blockSize: optional("model", "samples", whole(1, 100_000_000), "samples in a block; by default the method chooses"),
  window: optional("model", "span", spanOrAll, "the span that rolls: a time, a count or all; by default 100h, and all for analyze"),
  axis: repeatable(required("model", "name", listOf(oneOf(AXES)), AXES.join(","), "axes to watch where the data have them; --limit is on the first")),
  rate: optional("model", "hz", positive("samples a second"), "sample rate, where samples have no times"),
  maxGap: required("model", "time", seconds, "10s", "a longer gap between samples is parking, not driving"),

  refitEvery: required("refit", "span", span, "1min", "driving time or samples between a vehicle's refits"),
  hysteresis: required("refit", "share", share, "0.1", "share of its limit by which a bound must clear it before a verdict improves"),

  sign: optional("input", "part", oneOf(SIGNS), "the part of a signed error to watch: magnitude, positive, negative or raw"),
  column: optional("input", "name", text, "the column or key that holds the error"),

  input: optional("file", "file", text, "read a table or JSON Lines in place of Kafka; - is standard input"),

  port: required("server", "number", whole(0, 65_535), "9464", "port of the metrics and the API; 0 takes a free one"),
  host: required("server", "address", text, "127.0.0.1", "address to listen on"),

  brokers: optional("kafka", "list", listOf(address), "Kafka brokers, as host:port with commas between"),
  topic: optional("kafka", "name", kafkaName, "topic of the vehicles' messages"),

  group: optional("service", "name", kafkaName, "consumer group; by default tailbound.TOPIC"),
  boundsTopic: optional("service", "name", kafkaName, "topic of bound events; by default TOPIC.bounds"),
  alertsTopic: optional("service", "name", kafkaName, "topic of alert events; by default TOPIC.alerts"),
  deadLetterTopic: optional("service", "name", kafkaName, "topic of bad messages; by default TOPIC.dead-letters"),
  checkpointInterval: required("service", "time", seconds, "2s", "time between commits; an alert is committed at once"),
  sessionTimeout: required("service", "time", seconds, "30s", "silence after which an instance loses its partitions"),

  workers: optional("process", "count", whole(1, 256), "threads for fits; by default one fewer than the cores"),
  fitDeadline: required("process", "time", seconds, "30s", "time after which a fit is given up"),
  logLevel: required("process", "level", logLevel, "info", "debug, info, warn, error or silent"),
} satisfies Record<string, Setting>;

export type SettingKey = keyof typeof CATALOGUE;
export type Config = { [Key in SettingKey]: (typeof CATALOGUE)[Key] extends Setting<infer T> ? T : never };

export const SETTINGS = Object.entries(CATALOGUE) as [SettingKey, Setting][];

export const kebabCase = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
export const variableName = (key: string): string => `TAILBOUND_${kebabCase(key).replaceAll("-", "_").toUpperCase()}`;
