// How often a method's bound is above the truth, on series taken through the operators at their default settings.
import { mean, median } from "../dist/estimators/numerics/descriptive.js";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { estimateTail, summarize } from "../dist/index.js";
import { windowSettings } from "../dist/operators/rolling-tail.js";
import { DEFAULT_MARGIN, withMargin } from "../dist/verdicts/verdict.js";
import { TailWindow } from "../dist/windows/tail-window.js";
import { share, times } from "./report.mjs";

/** Periods, as multiples of the record. */
export const MULTIPLES = [10, 1000];

/** With `window`, the record is what a rolling window of that many samples holds at the end of a longer series. */
function summaryOf(series, topK, window) {
  if (window === undefined) return summarize(series, { topK });
  const rolling = new TailWindow(windowSettings({ topK, window }));
  for (const value of series) rolling.add(value, 0, false);
  return rolling.summary();
}

/** Scores one case. A withheld bound is left out of coverage, and of looseness. */
export function scoreCase(
  each,
  { samples = 10_000, series = 200, seed = 0, rolling = false, clippedPeaks, ...options },
) {
  const periods = MULTIPLES.map((multiple) => multiple * samples);
  const topK = (options.method ?? "calibrated") === "calibrated" ? 500 : 10_000;
  const draw = (i) => each.draw(rolling ? 1.5 * samples : samples, seededRandom(seed + i));
  const given = times(series, (i) => {
    const errors = draw(i);
    const clippedAt = clippedPeaks && summarize(errors).peaks.values.sort().at(-clippedPeaks);
    const recorded = clippedAt ? errors.map((error) => Math.min(error, clippedAt)) : errors;
    const summary = summaryOf(recorded, topK, rolling ? samples : undefined);
    return estimateTail(summary, { ...options, clippedAt, periods, limits: periods.map(each.excursion) });
  }).filter(({ status }) => status === "ok");
  const ratios = (boundOf, truthOf) =>
    periods.map((period, i) => {
      const bounds = given.map(({ levels }) => boundOf(levels[i], MULTIPLES[i])).filter((bound) => bound !== null);
      return truthOf(period) === null ? [] : bounds.map((bound) => bound / truthOf(period));
    });
  const ofSamples = ratios((level) => level.upper, each.level);
  return {
    withheld: 1 - ofSamples.at(-1).length / series,
    samples: ofSamples,
    promised: ratios(({ upper }, multiple) => upper && withMargin(upper, multiple, DEFAULT_MARGIN), each.level),
    excursions: ratios((level) => level.excursion.upper, each.excursion),
    // With the true excursion level as its limit, the true rate is once a period.
    rates: periods.map((period, i) =>
      given.flatMap(({ levels }) => levels[i].passRate?.upper ?? []).map((rate) => rate * period),
    ),
    lowers: ratios((level) => level.lower, each.level),
  };
}

export const coverageOf = (ratios) => share(ratios, (ratio) => ratio >= 1);

/** A case with fewer bounds than this counts in the mean coverage, but is too noisy to be named the worst. */
const FEWEST_BOUNDS = 40;

/** Scores a family of cases: for each period, the coverage of all its bounds and of its worst case, and its looseness. */
export function scoreFamily(cases, options = {}) {
  const scores = Object.entries(cases).map(([name, each], i) => ({
    name,
    ...scoreCase(each, { ...options, seed: (options.seed ?? 0) + 1000 * i }),
  }));
  const of = (kind) =>
    MULTIPLES.map((_, i) => {
      const enough = scores.filter((score) => score[kind][i].length >= FEWEST_BOUNDS);
      const [worst] = enough.toSorted((a, b) => coverageOf(a[kind][i]) - coverageOf(b[kind][i]));
      return {
        coverage: coverageOf(scores.flatMap((score) => score[kind][i])),
        worst: worst && coverageOf(worst[kind][i]),
        worstCase: worst?.name,
        looseness: Math.exp(
          mean(scores.filter(({ withheld }) => withheld < 0.5).map((score) => Math.log(median(score[kind][i])))),
        ),
      };
    });
  return {
    scores,
    withheld: mean(scores.map(({ withheld }) => withheld)),
    samples: of("samples"),
    promised: of("promised"),
    excursions: of("excursions"),
    rates: of("rates"),
    lowers: of("lowers"),
  };
}
