// What a recording does show, when it cannot show what was asked.
import type { TailEstimate } from "../estimators/methods/method.js";
import { periodInSamples } from "../model/exposure.js";
import { type LimitRule, limitsFor } from "../model/limits.js";
import { type FitJob, fitJobFor, type RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import type { Span } from "../model/span.js";
import { isTooWide, type LevelResult, type StreamResult } from "../model/stream.js";
import { resultFor } from "./result.js";

export interface Refitter {
  /** The stream's window, or null if it is not held. */
  request(): RefitRequest | null;
  fit(job: FitJob): Promise<TailEstimate>;
  settings: ModelSettings;
}

type Accepts = (level: LevelResult, stream: StreamResult) => boolean;

const STEPS = [1, 1.5, 2, 3, 5, 7];
const DECADES = 15;
/** In a period of fewer samples, the level is no extreme. */
const FEWEST_SAMPLES = 100;
const ROUND_NUMBERS = Array.from({ length: DECADES }, (_, power) => STEPS.map((step) => step * 10 ** power)).flat();

const spans = (counts: number[], name: string, unit: Span["unit"], size: number): Span[] =>
  counts.map((count) => ({ label: `${count}${name}`, unit, amount: count * size }));

/** Round periods in the same kind of unit, shortest first, each as `--period` takes it. */
function roundPeriods({ unit, label }: Span): Span[] {
  if (unit === "samples") return spans(ROUND_NUMBERS.filter(Number.isInteger), "samples", unit, 1);
  if (unit === "meters") {
    const counts = [0.1, 0.2, 0.5, ...ROUND_NUMBERS];
    return label.endsWith("mi") ? spans(counts, "mi", unit, 1609.344) : spans(counts, "km", unit, 1000);
  }
  return [
    ...spans([10, 20, 30], "s", unit, 1),
    ...spans([1, 2, 3, 5, 7, 10, 15, 20, 30, 45], "min", unit, 60),
    ...spans(ROUND_NUMBERS, "h", unit, 3600),
  ];
}

/** The longest round period under `asked` whose level is accepted, with `rule` moved to that period. */
async function longestBelow(
  asked: Span,
  rule: LimitRule | null,
  accepts: Accepts,
  refitter: Refitter,
): Promise<LevelResult | null> {
  const request = refitter.request();
  if (request === null) return null;
  const judged = async (periods: Span[]): Promise<StreamResult> => {
    const limits = rule ? periods.map((period) => ({ ...rule, period })) : [];
    const settings = { ...refitter.settings, periods, limits };
    const estimate = await refitter.fit(fitJobFor(request, settings));
    return resultFor(request, { estimate, position: request.position, verdicts: {}, selfChecks: {} }, true, settings);
  };
  const ladder = roundPeriods(asked).filter(
    (period) => period.amount < asked.amount && (periodInSamples(period, request.exposure) ?? 0) >= FEWEST_SAMPLES,
  );
  if (ladder.length === 0) return null;
  const all = await judged(ladder);
  // A fit is screened on all its periods together, so only one of a period alone says what a rerun would give.
  for (const period of ladder.filter((_, i) => accepts(all.levels[i], all)).reverse()) {
    const alone = await judged([period]);
    if (accepts(alone.levels[0], alone)) return alone.levels[0];
  }
  return null;
}

const isWithin: Accepts = ({ verdict }) => verdict === "within";

const hasBound: Accepts = ({ upper, upperWithMargin }, stream) =>
  stream.status === "ok" && upperWithMargin !== null && !isTooWide(stream, upper);

/** Adds `longestPeriodWithin` and `longestBound`. Only a stream that needs them is fitted again. */
export async function withShorterPeriods(stream: StreamResult, refitter: Refitter): Promise<StreamResult> {
  const { periods, limits } = refitter.settings;
  const rules = limitsFor(stream, periods, limits);
  const hasFit = stream.model !== null;
  const levels: LevelResult[] = [];
  for (const [i, level] of stream.levels.entries()) {
    const { measured, judged, consistent } = level.conditions;
    const isWanted = hasFit && measured && judged && consistent && level.verdict !== "within";
    const found = isWanted ? await longestBelow(periods[i], rules[i], isWithin, refitter) : null;
    levels.push({ ...level, longestPeriodWithin: found?.period ?? null });
  }
  const lacksBound = hasFit && !stream.levels.some((level) => hasBound(level, stream));
  const found = lacksBound ? await longestBelow(periods[0], null, hasBound, refitter) : null;
  const longestBound = found && { period: found.period, upper: found.upper, upperWithMargin: found.upperWithMargin };
  return { ...stream, levels, longestBound };
}
