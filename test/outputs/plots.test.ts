import { expect, it } from "vitest";
import { diagnosticsOf } from "../../src/estimators/diagnostics.js";
import { summarize } from "../../src/operators/rolling-tail.js";
import { chartsOf } from "../../src/outputs/view/plots.js";
import { rayleigh } from "../support/fleet.js";

const PERIOD = 1e6;

/** The charts, by title. Idle samples make the fit's period twice the level's. */
function chartsFor(errors, level = {}, changes = {}) {
  const diagnostics = { ...diagnosticsOf(summarize(errors), { periods: [2 * PERIOD] }), ...changes };
  const figures = { upper: 7, upperWithMargin: 70, excursion: { upper: 3, upperWithMargin: 30 } };
  const levels = [{ period: "100h", periodSamples: PERIOD, counts: "samples", limit: 1, ...figures, ...level }];
  const result = { unit: "m", status: "ok", samples: errors.length, levels };
  const charts = chartsOf({ result, diagnostics, history: { label: "", moments: [] } });
  return { diagnostics, ...Object.fromEntries(charts.map((chart) => [chart.title, chart])) };
}

const pointsOf = ({ series }, kind) => series.find((each) => each.kind === kind).points;
const withOutliers = () => rayleigh(10_000, 1).map((error, i) => (i % 2000 === 500 ? 2 + i / 10_000 : error));

it.each([
  ["100h", "samples", "driving hours", 100, 7],
  ["5000km", "excursions", "km", 5000, 3],
  ["600mi", "samples", "miles", 600, 7],
  ["1e6samples", "excursions", "samples", 1e6, 3],
])("%s is marked in its own unit, on the curve for %s", (period, counts, unit, x, upper) => {
  const { diagnostics, "Return levels.": chart } = chartsFor(rayleigh(10_000, 1), { period, counts });
  expect(chart.x.label).toBe(`period (${unit})`);
  expect(pointsOf(chart, "promised")).toEqual([[x, 10 * upper]]);
  expect(pointsOf(chart, "mark")).toEqual([[x, upper]]);
  const fitted = diagnostics.curve.find((at) => at.period === 2 * PERIOD)[counts];
  expect(pointsOf(chart, "upper")).toContainEqual([expect.closeTo(x), fitted.upper]);
});

it("errors of one kind agree with their fit", () => {
  const charts = chartsFor(rayleigh(10_000, 1));
  expect(charts["Q-Q plot."].note).toMatch("The peaks agree");
  expect(charts["Peaks against the fit."].note).toMatch(/far tail rests mostly on the \d+ largest peaks/);
  expect(pointsOf(charts["Q-Q plot."], "over")).toEqual([]);
});

it("errors of another kind disagree, and are marked", () => {
  const { "Q-Q plot.": chart } = chartsFor(withOutliers());
  expect(chart.note).toMatch(/disagree.*the 5 largest peaks stand apart/);
  expect(pointsOf(chart, "over").filter(([, peak]) => peak > 2)).toHaveLength(5);
});

it("a borrowed curve is named as the fleet's, and is not tested", () => {
  const charts = chartsFor(withOutliers(), {}, { isBorrowed: true });
  expect(charts["Peaks against the fit."].note).toMatch("is the fleet's");
  expect(charts["Q-Q plot."].note).toMatch("not tested");
  expect(pointsOf(charts["Q-Q plot."], "over")).toEqual([]);
});
