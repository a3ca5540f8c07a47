import { estimateTail, gpdRisk, summarize } from "../dist/index.js";
import { printTable, share, times } from "./report.mjs";

const SHAPES = [-0.1, 0, 0.2];
const pareto = (shape) => (chance) => (shape === 0 ? -Math.log(chance) : (chance ** -shape - 1) / shape);
const percent = (values, holds) => (100 * share(values, holds)).toFixed(1);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function clipped(random) {
  const [series, samples, period] = [200, 5000, 500_000];
  const rows = SHAPES.flatMap((shape) => {
    const law = pareto(shape);
    const records = times(series, () => {
      const errors = Float64Array.from({ length: samples }, () => law(random()));
      const clippedAt = errors.toSorted().at(-10);
      const [whole, cut] = [errors, errors.map((error) => Math.min(error, clippedAt))].map((each) =>
        summarize(each, { topK: 500 }),
      );
      return [
        [whole, null],
        [cut, null],
        [cut, clippedAt],
      ];
    });
    return ["gev", "gpd"].map((method) => [
      shape,
      method,
      ...times(3, (i) => {
        const fits = records.map(({ [i]: [summary, clippedAt] }) =>
          estimateTail(summary, { method, periods: [period], clippedAt }),
        );
        const trusted = fits.filter(({ status }) => status === "ok");
        return `${percent(trusted, ({ levels }) => (levels[0].upper ?? Infinity) >= law(1 / period))} (${trusted.length})`;
      }),
    ]);
  });
  printTable(
    "Clipped at the tenth-largest peak",
    `Percent of trusted 95% bounds that cover the level for ${period} samples, in ${series} independent series of ${samples}. In brackets, how many were trusted.`,
    ["Shape", "Method", "Not clipped", "Clipped, not told", "Clipped, told"],
    rows,
  );
}

function stopped(random) {
  const [records, wait, period] = [500, 200, 2000];
  const rows = SHAPES.flatMap((shape) => {
    const law = pareto(shape);
    const [stoppedBy, truth] = [law(1 / wait), law(1 / period)];
    const all = times(records, () => {
      const values = [];
      do values.push(law(random()));
      while (values.at(-1) <= stoppedBy);
      return values;
    }).filter(({ length }) => length >= 20);
    const row = (name, samples, options) => {
      const fits = samples
        .map((values) => gpdRisk(values, 0, { kind: "return-level", period }, options))
        .filter(({ status }) => status === "ok");
      const ratios = fits.map(({ estimate }) => estimate / truth);
      const meanLog = ratios.reduce((total, ratio) => total + Math.log(ratio), 0) / ratios.length;
      return [
        shape,
        name,
        fits.length,
        Math.exp(meanLog).toFixed(2),
        median(ratios).toFixed(2),
        percent(fits, ({ upper }) => upper >= truth),
      ];
    };
    return [
      row(
        "not stopped",
        all.map(({ length }) => times(length, () => law(random()))),
        {},
      ),
      ...["standard", "partial", "full"].map((likelihood) => row(likelihood, all, { stoppedBy, likelihood })),
    ];
  });
  printTable(
    "Stopped by a large value",
    `${records} records that end at the first excess over the level that one in ${wait} passes; those of under 20 are left out. Estimates of the level for ${period} excesses, over the truth. "Not stopped" is records of the same lengths with no rule.`,
    ["Shape", "Likelihood", "Fits", "Geometric mean", "Median", "Percent covered by r\\*"],
    rows,
  );
}

export default function cutShort(random) {
  clipped(random);
  stopped(random);
}
