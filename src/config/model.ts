import { InputError } from "../errors.js";
import { Role, type RoleName } from "../ingest/decode/fields.js";
import { measuresFor } from "../ingest/decode/measures.js";
import type { DecodeOptions } from "../ingest/decode/options.js";
import type { PoseSettings } from "../ingest/join/pose-store.js";
import { axisRow, POSITION_AXES } from "../model/axes.js";
import { sameSpan } from "../model/limits.js";
import type { ModelSettings } from "../model/settings.js";
import type { Span } from "../model/span.js";
import type { Config } from "./catalogue.js";
import { axesOf, limitsOf, unlimitedOf } from "./limit-rules.js";

const hours = (amount: number): Span => ({ label: `${amount}h`, unit: "seconds", amount: amount * 3600 });

const DEFAULT_PERIODS = [100, 1000, 10_000].map(hours);
/** Dkengne Sielenou and Girard (2022) feed their procedure the 10,000 largest values. */
const PAPERS_TOP_K = 10_000;
/** The default method fits peaks, and needs the top k only to time the highest few. */
const CALIBRATED_TOP_K = 500;
const DEFAULT_WINDOW = hours(100);

// biome-ignore format: a list
const AS_GIVEN = [
  "method", "interval", "extremalIndex", "confidence", "hysteresis", "margin", "refitEvery", "maxGap", "maxVehicles", "maxContexts", "maxReleases",
  "alarmAfter", "peers", "positions", "minMeasured",
] as const;

/** A method that ignored these settings would seem to have allowed for them. */
function checkCutShort({ method, clippedAt, stoppedBy }: Config): void {
  if (clippedAt !== undefined && !["calibrated", "gev", "gpd"].includes(method))
    throw new InputError(`--clipped-at goes with --method calibrated, gev or gpd; ${method} cannot use it.`);
  if (stoppedBy === undefined) return;
  if (method !== "gpd") throw new InputError(`--stopped-by goes with --method gpd; ${method} cannot use it.`);
  if (clippedAt !== undefined && clippedAt <= stoppedBy)
    throw new InputError("--clipped-at must be above --stopped-by, or no error could be seen to pass that.");
}

export function modelSettingsOf(config: Config): ModelSettings {
  checkCutShort(config);
  const given = config.period ?? DEFAULT_PERIODS;
  const limits = limitsOf(config, given[0]);
  const wanted = [...given, ...limits.map(({ period }) => period)];
  const periods = wanted.filter((period, i) => wanted.findIndex((other) => sameSpan(period, other)) === i);
  const { errorSign, offsetSign } = decodeOptionsOf(config);
  return {
    ...(Object.fromEntries(AS_GIVEN.map((key) => [key, config[key]])) as Pick<Config, (typeof AS_GIVEN)[number]>),
    periods,
    limits,
    unlimited: unlimitedOf(config),
    ...axesOf(config),
    maxOutage: config.maxOutage ?? null,
    clippedAt: config.clippedAt ?? null,
    stoppedBy: config.stoppedBy ?? null,
    exclude: config.exclude ?? [],
    peerGroups: config.peerGroups ?? [],
    signUnsettled: config.sign === undefined && errorSign === "raw",
    errorSign,
    offsetSign,
    rate: config.rate ?? null,
    topK: config.topK ?? (config.method === "calibrated" ? CALIBRATED_TOP_K : PAPERS_TOP_K),
    blockSize: config.blockSize ?? null,
    window: config.window === undefined ? DEFAULT_WINDOW : config.window,
  };
}

function loneOffsetOf({ axes, extraAxes }: Pick<ModelSettings, "axes" | "extraAxes">): number | undefined {
  const [axis, other] = axes.filter(
    (each) => POSITION_AXES.includes(each) || axisRow(each, extraAxes)?.column === "error",
  );
  return other === undefined && (axis === "lateral" || axis === "longitudinal") ? Role[axis as RoleName] : undefined;
}

/** For poses that are joined as they come. Their x and y are level, and z is up. */
export function poseSettingsOf(config: Config): PoseSettings {
  const { maxWait, tolerance, timeOffset, maxVehicles } = config;
  const { offsetSign, measures } = decodeOptionsOf(config);
  const leverArm = config.leverArm?.some(Boolean) ? config.leverArm : undefined;
  return { maxWait, tolerance, timeOffset, leverArm, maxVehicles, offsetSign, measured: measures.axes, side: 1, up: 1 };
}

/** `carries` is for `replay`, which passes measures on and watches none. `explain` is for `analyze`. */
export const decodeOptionsOf = (config: Config & { carries?: boolean; explain?: boolean }): DecodeOptions => ({
  keepsConditions: config.explain,
  dropsPositions: config.positions === "drop",
  maxMessageBytes: config.maxMessageBytes,
  measures: measuresFor(axesOf(config), { column: config.column ?? null, fields: config.fields ?? {} }, config.carries),
  column: config.column ?? null,
  fields: config.fields ?? {},
  unit: config.unit ?? null,
  timeUnit: config.timeUnit ?? null,
  decimal: config.decimal ?? null,
  dates: config.dates ?? null,
  encoding: config.encoding ?? null,
  sentinels: config.sentinel ?? [],
  loneOffset: loneOffsetOf(axesOf(config)),
  // The papers' methods take a series as it is, as R does, so that their results can be compared.
  errorSign: config.sign ?? (config.method === "calibrated" ? "magnitude" : "raw"),
  offsetSign: config.sign ?? "magnitude",
});
