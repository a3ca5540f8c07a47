// How often a method's bound is above the truth, on series taken through the operators at their default settings.
import { mean, median } from "../dist/estimators/numerics/descriptive.js";
import { seededRandom } from "../dist/estimators/numerics/random.js";
import { estimateTail, summarize } from "../dist/index.js";
import { share, times } from "./report.mjs";

/** Periods, as multiples of the record. */
export const MULTIPLES = [10, 1000];

/** Scores one case. A withheld bound is left out of coverage, and of looseness. */
export function scoreCase(each, { samples = 10_000, series = 200, seed = 0, ...options }) {
  const periods = MULTIPLES.map((multiple) => multiple * samples);
  const topK = (options.method ?? "calibrated") === "calibrated" ? undefined : 10_000;
  const given = times(series, (i) => summarize(each.draw(samples, seededRandom(seed + i)), { topK }))
    .map((summary) => estimateTail(summary, { ...options, periods }))
    .filter(({ status }) => status === "ok");
  const ratios = (upperOf, truthOf) =>
    periods.map((period, i) =>
      truthOf(period) === null ? [] : given.map(({ levels }) => (upperOf(levels[i]) ?? Infinity) / truthOf(period)),
    );
  return {
    withheld: 1 - given.length / series,
    samples: ratios((level) => level.upper, each.level),
    excursions: ratios((level) => level.excursion.upper, each.excursion),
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
    excursions: of("excursions"),
  };
}
