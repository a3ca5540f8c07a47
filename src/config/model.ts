import type { DecodeOptions } from "../ingest/decode/record.js";
import { DEFAULT_TOP_K } from "../operators/buffers/tail-window.js";
import { type LimitRule, sameSpan } from "../operators/limits/rules.js";
import type { ModelSettings } from "../operators/settings.js";
import type { Span } from "../operators/span.js";
import type { Config } from "./catalogue.js";

const hours = (amount: number): Span => ({ label: `${amount}h`, unit: "seconds", amount: amount * 3600 });

const DEFAULT_PERIODS = [100, 1000, 10_000].map(hours);
/** The main paper feeds its procedure the 10,000 largest values. */
const PAPERS_TOP_K = 10_000;
const DEFAULT_WINDOW = hours(100);

export function modelSettingsOf(config: Config): ModelSettings {
  const { method, interval, extremalIndex, confidence, hysteresis, refitEvery, maxGap, axis: axes } = config;
  const wanted = config.period ?? DEFAULT_PERIODS;
  const periods = wanted.filter((period, i) => wanted.findIndex((other) => sameSpan(period, other)) === i);
  const limits: LimitRule[] = [];
  if (config.limit !== undefined)
    limits.push({ metres: config.limit, counts: "samples", axis: axes[0], period: periods[0] });
  return {
    periods,
    limits,
    axes,
    method,
    interval,
    extremalIndex,
    signUnsettled: config.sign === undefined && decodeOptionsOf(config).errorSign === "raw",
    confidence,
    hysteresis,
    refitEvery,
    maxGap,
    rate: config.rate ?? null,
    topK: config.topK ?? (method === "calibrated" ? DEFAULT_TOP_K : PAPERS_TOP_K),
    blockSize: config.blockSize ?? null,
    window: config.window === undefined ? DEFAULT_WINDOW : config.window,
  };
}

export const decodeOptionsOf = (config: Config): DecodeOptions => ({
  column: config.column ?? null,
  // The papers' methods take a series as it is, as R does, so that their results can be compared.
  errorSign: config.sign ?? (config.method === "calibrated" ? "magnitude" : "raw"),
  offsetSign: config.sign ?? "magnitude",
});
