import { z } from "zod";
import { INDEX_ESTIMATOR_NAMES, INTERVAL_NAMES, METHOD_NAMES } from "../estimators/methods/names.js";
import { LENGTH_UNITS, TIME_UNITS } from "../ingest/decode/units.js";
import { AXIS_TABLE } from "../model/axes.js";
import { SIGNS } from "../model/sign.js";
import type { Span } from "../model/span.js";
import { axisName, extraAxes } from "./axes.js";
import { exclusions } from "./exclusions.js";
import { fieldMap } from "./field-map.js";
import { type LimitSources, writtenRules } from "./limit-rules.js";
import { writtenLimit } from "./limit-size.js";
import { moment } from "./stretch.js";
import {
  axisOrder,
  flag,
  leverArm,
  listOf,
  number,
  oneOf,
  period,
  positive,
  seconds,
  shareOrPercent,
  signedSeconds,
  span,
  spanOrAll,
  spanOrZero,
  text,
  whole,
} from "./values.js";

/** Commands take settings by group. */
export type Group =
  | "model"
  | "refit"
  | "input"
  | "trajectory"
  | "join"
  | "file"
  | "server"
  | "kafka"
  | "stretch"
  | "registry"
  | "service"
  | "process";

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

function required<T>(group: Group, argument: string, schema: z.ZodType<T>, initial: string, help: string): Setting<T> {
  return { group, argument, schema, initial, help };
}

function optional<T>(group: Group, argument: string | null, of: z.ZodType<T>, help: string): Setting<T | undefined> {
  return { group, argument, schema: of.optional(), help };
}

const repeatable = <T>(setting: Setting<T>): Setting<T> => ({ ...setting, repeatable: true });

const confidence = number("a number from 0.5 to 0.9999", (value) => value >= 0.5 && value <= 0.9999);
const share = number("a share from 0 to 0.5", (value) => value >= 0 && value <= 0.5);
const address = z.string().regex(/^[^\s/]+:\d{1,5}$/, { error: "host:port" });
const httpAddress = z
  .string()
  .refine((value) => /^[\w.:[\]-]+:\d+$/.test(value) && URL.canParse(`http://${value}`), { error: "host:port" });
const hostName = z.string().regex(/^([\w.-]+|\[[\da-f:.]+\])$/i, { error: "a host name with no scheme or port" });
const kafkaName = z
  .string()
  .regex(/^[\w.-]{1,200}$/, { error: "up to 200 letters, digits, dots, dashes and underscores" });
const secret = z.string({ error: "text, in quotes if it looks like a number" });
const webAddress = z
  .string()
  .regex(/^https?:\/\/[^\s@]+$/, { error: "an http or https URL with no user or password in it" });
/** RFC 7628 keeps the name "auth" for the token. */
const extension = z.string({ error: "name=value" }).regex(/^(?!auth=)[A-Za-z]+=[ -~]+$/, {
  error: "name=value, such as logicalCluster=lkc-ab123, with any name but auth",
});
const logLevel = oneOf(["debug", "info", "warn", "error", "silent"]);

/** Every setting. `topK` is the flag --top-k, the variable TAILBOUND_TOP_K, and top-k or topK in the config file. */
// biome-ignore format: a table, one setting a line
export const CATALOGUE = {
  period: repeatable(optional("model", "period", listOf(period), "the driving in which the limit may be passed once: 100h, 100000km or 100000samples; by default 100h, 1000h and 10000h")),
  limit: optional("model", "size", writtenLimit, "safety limit on the first period and axis, best with its unit: 0.57m, 1.5deg, 3x"),
  limits: optional("model", null, writtenRules, "limits by rule, in the config file"),
  method: required("model", "name", oneOf(METHOD_NAMES), "calibrated", METHOD_NAMES.join(", ")),
  interval: required("model", "name", oneOf(INTERVAL_NAMES), "tem", `limits of the likelihood methods: ${INTERVAL_NAMES.join(", ")}`),
  extremalIndex: required("model", "name", oneOf(INDEX_ESTIMATOR_NAMES), "semiparametric", `for the likelihood methods: ${INDEX_ESTIMATOR_NAMES.join(", ")}`),
  confidence: required("model", "level", confidence, "0.95", "one-sided level of the upper and of the lower limit"),
  margin: required("model", "power", number("a number from 0 to 1", (value) => value >= 0 && value <= 1), "0.5", "a bound is multiplied by the period over the driving, to this power; 0 asks for no margin"),
  minMeasured: required("model", "share", shareOrPercent, "0.95", "within needs a valid error for this share of the driving"),
  maxOutage: optional("model", "time", seconds, "within needs every outage, which is driving with no valid error, to be no longer than this"),
  alarmAfter: required("model", "span", spanOrZero, "24h", "driving behind a bound, its peers' included, from which it is at-risk for being over its limit; 0 is at once"),
  peers: required("model", "from", oneOf(["fleet", "none"]), "fleet", "whether a vehicle's bound may learn from other vehicles: fleet or none"),
  peerGroups: optional("model", null, z.array(text, { error: "a list of vehicle patterns, such as truck-*" }), "kinds of vehicle, such as truck-*, that are pooled apart, in the config file"),
  exclude: optional("model", null, exclusions, "stretches to leave out, in the config file"),
  positions: required("model", "choice", oneOf(["keep", "drop"]), "keep", "whether the places of the worst excursions are stored and published: keep or drop"),
  clippedAt: optional("model", "metres", positive("metres"), "errors from this up are only known to be at least this; for calibrated, gev and gpd"),
  stoppedBy: optional("model", "metres", positive("metres"), "the recording ended because an error passed this; for analyze --method gpd"),
  topK: optional("model", "k", whole(10, 1_000_000), "largest values kept; by default 500, and 10000 for any method but calibrated"),
  blockSize: optional("model", "samples", whole(1, 100_000_000), "samples in a block; by default the method chooses"),
  window: optional("model", "span", spanOrAll, "the span that rolls: a time, a count or all; by default 100h, and all for analyze"),
  axis: repeatable(optional("model", "name", listOf(axisName), `what to watch: ${AXIS_TABLE.map(({ name }) => name).join(", ")}; by default the first three`)),
  extraAxes: optional("model", null, extraAxes, "a fleet's own axes, in the config file"),
  rate: optional("model", "hz", positive("samples a second"), "sample rate, where samples have no times"),
  maxGap: required("model", "time", seconds, "10s", "a longer gap between samples is no driving, unless the vehicle moved across it"),
  maxVehicles: required("model", "count", whole(1, 10_000_000), "100000", "most vehicles in a partition or file; further ones are bad messages"),
  maxContexts: required("model", "count", whole(0, 1000), "32", "most contexts in a partition or file; further ones are not pooled"),
  maxReleases: required("model", "count", whole(1, 10_000), "64", "most releases in a partition or file"),

  refitEvery: required("refit", "span", span, "1min", "driving time or samples between a vehicle's refits"),
  hysteresis: required("refit", "share", share, "0.1", "share of its limit by which a bound must clear it before a verdict improves"),

  sign: optional("input", "part", oneOf(SIGNS), "the part of a signed error to watch: magnitude, positive, negative or raw"),
  maxMessageBytes: required("input", "bytes", whole(100, 64_000_000), "1000000", "largest message or line"),
  column: optional("input", "name", text, "the column or key that holds the error"),
  unit: optional("input", "unit", oneOf([...LENGTH_UNITS.keys()]), "unit of errors and positions whose name gives none: m, cm, mm, ft and so on; by default m"),
  timeUnit: optional("input", "unit", oneOf([...TIME_UNITS.keys(), "none"]), "unit of numeric times: s, ms, us or ns; none leaves times unread"),
  decimal: optional("input", "mark", oneOf(["point", "comma"]), "decimal mark of a table, point or comma, where its numbers do not show it"),
  dates: optional("input", "order", oneOf(["day-first", "month-first"]), "order of dates such as 03/02/2026, day-first or month-first, where the file does not show it"),
  encoding: optional("input", "name", text, "encoding of text that is not UTF-8 and has no byte-order mark, such as windows-1252 or gbk"),
  sentinel: repeatable(optional("input", "value", listOf(number("a number", Number.isFinite)), "a value that stands for no reading, such as -1 or 9999")),
  fields: optional("input", null, fieldMap, "a fleet's own names, paths and units, in the config file"),

  truth: optional("trajectory", "file", text, "true poses: TUM, KITTI, NMEA, RTKLIB .pos, a table in metres or degrees, or a bag"),
  estimate: optional("trajectory", "file", text, "estimated poses, in any form that --truth takes"),
  truthTopic: optional("join", "topic", text, "topic of the true poses, on Kafka or in an MCAP file or a ROS bag; on /tf, /tf:FRAME:CHILD"),
  estimateTopic: optional("join", "topic", text, "topic of the estimated poses"),
  times: optional("trajectory", "file", text, "times of KITTI poses, one a line"),
  tolerance: required("join", "time", seconds, "10ms", "how far apart in time two poses may be, and still match where the truth cannot be interpolated"),
  align: optional("trajectory", "", flag, "first rotate and shift the estimate onto the truth, which hides any constant error"),
  plane: optional("trajectory", "axes", oneOf(["xy", "xz", "xyz"]), "axes of the error, xy, xz or xyz; by default xz for KITTI, and else xy"),
  maxWait: required("join", "time", seconds, "30s", "how long, in the vehicle's own time, a pose waits for the other side of its pair"),
  timeOffset: optional("join", "time", signedSeconds, "what to add to the estimate's times, such as -120ms"),
  leverArm: optional("join", "forward,left[,up]", leverArm, "where the estimate's point lies from the truth's, in metres"),
  estimateAxes: optional("trajectory", "axes", axisOrder, "the estimate's axes that lie along the truth's x, y and z; y,x,-z for NED against ENU"),

  input: optional("file", "file", text, "read a table or JSON Lines in place of Kafka; - is standard input"),
  stateDir: optional("file", "folder", text, "keep state here, so that a rerun on the same input resumes"),

  port: required("server", "number", whole(0, 65_535), "9464", "port of the metrics and the API; 0 takes a free one"),
  host: required("server", "address", text, "127.0.0.1", "address to listen on; beyond loopback, all but /metrics and the health routes need a token or --open-to-anyone"),
  openToAnyone: optional("server", "", flag, "beyond loopback with no token, show anyone the results and where each vehicle was, and believe any group member"),
  allowHost: repeatable(optional("server", "name", listOf(hostName), "a further name to answer to, such as a proxy's, on loopback with no token")),
  advertise: optional("server", "host:port", httpAddress, "where other instances reach this one, if not where it listens, as behind NAT"),
  maxSeries: required("server", "count", whole(0, 10_000_000), "50000", "most per-stream series on /metrics; the streams nearest their limits stay"),
  token: optional("server", null, secret, "bearer token for all but the health routes"),
  tokenFile: optional("server", "file", text, "file that holds a bearer token for all but the health routes"),

  brokers: optional("kafka", "list", listOf(address), "Kafka brokers, as host:port with commas between"),
  topic: optional("kafka", "name", kafkaName, "topic of the vehicles' messages"),
  tls: optional("kafka", "", flag, "connect with TLS"),
  tlsCa: optional("kafka", "file", text, "certificates to trust, as PEM; implies --tls"),
  tlsCert: optional("kafka", "file", text, "client certificate for mutual TLS, as PEM"),
  tlsKey: optional("kafka", "file", text, "its private key, as PEM"),
  saslMechanism: optional("kafka", "name", oneOf(["plain", "scram-sha-256", "scram-sha-512", "oauthbearer"]), "plain, scram-sha-256, scram-sha-512 or oauthbearer"),
  saslUsername: optional("kafka", "name", text, "SASL user"),
  saslPassword: optional("kafka", null, secret, "SASL password"),
  saslPasswordFile: optional("kafka", "file", text, "file that holds the SASL password"),
  saslTokenUrl: optional("kafka", "url", webAddress, "for oauthbearer: the token endpoint, to which the SASL user and password go as client credentials"),
  saslScope: optional("kafka", "scope", text, "the scope to ask it for"),
  saslTokenFile: optional("kafka", "file", text, "for oauthbearer: a file that holds the token, and is read again for each login"),
  saslExtension: repeatable(optional("kafka", "name=value", listOf(extension), "for oauthbearer: sent with the token, as Confluent Cloud's logicalCluster and identityPoolId")),

  since: optional("stretch", "time", moment, "first record timestamp (not sample time) to read: a date, ISO or epoch time, or a span ago such as 24h"),
  until: optional("stretch", "time", moment, "the record timestamp to stop before"),

  registry: optional("registry", "url", webAddress, "Schema Registry, for Avro and Protobuf messages"),
  registryCa: optional("registry", "file", text, "certificates to trust for the Schema Registry, as PEM"),
  registryUsername: optional("registry", "name", text, "Schema Registry user"),
  registryPassword: optional("registry", null, secret, "Schema Registry password"),
  registryPasswordFile: optional("registry", "file", text, "file that holds the Schema Registry password"),

  group: optional("service", "name", kafkaName, "consumer group; by default tailbound.TOPIC"),
  boundsTopic: optional("service", "name", kafkaName, "topic of bound events; by default TOPIC.bounds"),
  alertsTopic: optional("service", "name", kafkaName, "topic of alert events; by default TOPIC.alerts"),
  deadLetterTopic: optional("service", "name", kafkaName, "topic of bad messages; by default TOPIC.dead-letters"),
  checkpointInterval: required("refit", "time", seconds, "2s", "time between checkpoints; an alarm is stored at once"),
  poolInterval: required("service", "time", seconds, "10s", "time between a partition's contributions to the pooled streams"),
  retireAfter: required("service", "time", seconds, "90d", "silence after which a vehicle is forgotten, unless it has an alarm or a pass of a limit that still counts"),
  sessionTimeout: required("service", "time", seconds, "30s", "silence after which an instance loses its partitions"),

  workers: optional("process", "count", whole(1, 256), "threads for fits; by default one fewer than the cores"),
  fitDeadline: required("process", "time", seconds, "30s", "time after which a fit is given up"),
  fitPatience: required("process", "time", seconds, "3s", "time for which a live source waits for a fit, before it goes on without it"),
  logLevel: required("process", "level", logLevel, "info", "debug, info, warn, error or silent"),
} satisfies Record<string, Setting>;

export type SettingKey = keyof typeof CATALOGUE;
export type Config = { [Key in SettingKey]: (typeof CATALOGUE)[Key] extends Setting<infer T> ? T : never } & {
  limitSources?: LimitSources;
};

/** A value as a user writes it: a number or a time may be text, and a list may be one item. */
type AsWritten<T> = T extends Span | null
  ? string | 0
  : T extends string
    ? string
    : T extends (infer Item)[]
      ? AsWritten<Item> | readonly AsWritten<Item>[] | string
      : T extends object
        ? { [Key in keyof T]: AsWritten<T[Key]> | string }
        : T | string;

/** The config file's keys in camel case, for the library. */
export type MonitorSettings = { [Key in SettingKey]?: AsWritten<Config[Key]> } & {
  config?: string;
  periods?: AsWritten<Config["period"]>;
  axes?: AsWritten<Config["axis"]>;
  sentinels?: AsWritten<Config["sentinel"]>;
};

/** The same, but a choice such as a method's name must be one of those that there are. */
export type AnalyzeSettings = {
  [Key in keyof MonitorSettings]: Key extends SettingKey
    ? NonNullable<Config[Key]> extends string
      ? Config[Key]
      : MonitorSettings[Key]
    : MonitorSettings[Key];
};

/** The settings of the model that `compare` uses. */
// biome-ignore format: a list
export const COMPARED_WITH: SettingKey[] = ["axis", "extraAxes", "confidence", "exclude", "positions", "clippedAt", "minMeasured", "rate", "maxGap", "maxVehicles", "maxContexts"];

export const SETTINGS = Object.entries(CATALOGUE) as [SettingKey, Setting][];

export const kebabCase = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
export const variableName = (key: string): string => `TAILBOUND_${kebabCase(key).replaceAll("-", "_").toUpperCase()}`;
