import type { KnownChange } from "../estimators/methods/after-change.js";
import type { EstimateOptions } from "../estimators/methods/estimate.js";
import type { TailEstimate } from "../estimators/methods/method.js";
import type { Reason } from "../estimators/reason.js";
import type { TailSummary } from "../estimators/tail-summary.js";
import { type Exposure, sampleIntervalOf } from "./buffers/tail-window.js";
import type { Change } from "./fleet/change-watch.js";
import { limitsFor } from "./limits/rules.js";
import type { ModelSettings } from "./settings.js";
import { NOMINAL_INTERVAL, spanInSamples } from "./span.js";
import type { StreamKey, Trigger } from "./stream.js";

/** A stream's window at one moment. */
export interface Evidence {
  summary: TailSummary;
  exposure: Exposure;
  /** Valid samples that the stream has ever had. */
  position: number;
  /** The time of the latest sample in seconds, or NaN. */
  time: number;
  /** The latest rise in the errors, by its position in the whole stream. */
  change: Change | null;
  /** What is wrong with the data, whatever a fit may say. */
  faults: Reason[];
}

/** A call for a stream's verdict to be worked out afresh. */
export interface Check extends Evidence {
  stream: StreamKey;
  trigger: Trigger;
}

/** A check and its fit. An `error` check has none, because its alert must not wait for one. */
export interface Outcome {
  check: Check;
  estimate: TailEstimate | null;
}

export interface FitJob {
  summary: TailSummary;
  options: EstimateOptions;
}

/** After an upset, a stream is not trusted again until it has driven this long. */
const SETTLING_SECONDS = 600;

export const settlingSamples = (exposure: Exposure): number =>
  SETTLING_SECONDS / (sampleIntervalOf(exposure) ?? NOMINAL_INTERVAL);

function changeInWindow({ change, position, summary, exposure }: Evidence): KnownChange | null {
  const since = position - (change?.position ?? -Infinity);
  if (change === null || since >= summary.samples) return null;
  return { position: summary.samples - since, ratio: change.ratio, recent: since < settlingSamples(exposure) };
}

export function fitJobFor(check: Check, settings: ModelSettings): FitJob {
  const { stream, summary, exposure } = check;
  const sampleInterval = sampleIntervalOf(exposure);
  const periods = settings.periods.map((period) => spanInSamples(period, sampleInterval) ?? Number.NaN);
  const limits = limitsFor(stream, settings.periods, settings.limits).map((limit) => limit?.metres ?? null);
  const { method, confidence, interval, extremalIndex, blockSize } = settings;
  return {
    summary,
    options: {
      method,
      confidence,
      interval,
      extremalIndex,
      blockSize,
      periods,
      limits,
      sampleInterval,
      change: changeInWindow(check),
    },
  };
}
