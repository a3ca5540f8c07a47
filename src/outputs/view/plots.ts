// The charts of one stream.
import type { FitDiagnostics, Observed } from "../../estimators/diagnostics.js";
import type { Limits } from "../../estimators/methods/method.js";
import type { StreamResult } from "../../model/stream.js";
import { decidingLevel } from "../risk.js";
import { limitText, sized } from "../words.js";
import type { Axis, Chart, Point, Series } from "./chart-data.js";

/** A stream's deciding bound, with its margin, and largest error at one moment. */
export interface Moment {
  at: number;
  upper: number | null;
  largest: number | null;
}

export interface StreamDetail {
  result: StreamResult;
  /** Seconds since its last sample arrived. A report has none. */
  age?: number | null;
  diagnostics: FitDiagnostics | null;
  history: { label: string; moments: Moment[] };
}

function limitLine({ result }: StreamDetail, xs: number[]): Series {
  const { limit } = decidingLevel(result);
  return {
    label: `limit of ${limitText(limit, result.unit)}`,
    kind: "limit",
    points: [Math.min(...xs), Math.max(...xs)].map((x): Point => [x, limit]),
  };
}

/** Errors go on a linear axis, unless a bound is so far out that it would flatten all else. */
function errorAxis({ result }: StreamDetail, series: Series[]): Chart["y"] {
  const values = series.flatMap(({ points }) => points.map(([, y]) => y ?? 0)).filter((y) => y > 0);
  return { label: `error (${result.unit})`, log: Math.max(...values) > 40 * Math.min(...values) };
}

function errorsOverTime(detail: StreamDetail): Chart {
  const { drivingSeconds, samples, vehicle } = detail.result;
  const [name, seconds] = (drivingSeconds ?? 0) < 7200 ? ["minutes", 60] : ["hours", 3600];
  const unit = drivingSeconds ? drivingSeconds / samples / seconds : 1;
  const points = (detail.diagnostics?.errors ?? []).map(([position, error]): Point => [position * unit, error]);
  return {
    title: "Errors over time.",
    note: `The largest of each stretch of the window${vehicle === null ? ", with the vehicles end to end" : ""}.`,
    x: { label: drivingSeconds ? `driving ${name}` : "samples" },
    y: { label: `error (${detail.result.unit})` },
    series: [{ label: "error", kind: "estimate", points }, limitLine(detail, [0, ...points.map(([x]) => x)])],
  };
}

/** A stream that has plots. */
type Plotted = StreamDetail & { diagnostics: FitDiagnostics };

const PERIOD_UNITS: Record<string, string> = {
  ms: "driving milliseconds",
  s: "driving seconds",
  min: "driving minutes",
  h: "driving hours",
  d: "driving days",
  w: "driving weeks",
  y: "driving years",
  mi: "miles",
};

/** An axis in the unit that the deciding period is written in. `required` is null while that period has no length. */
function periodAxis({ result, diagnostics }: Plotted): { x: Axis; perSample: number; required: number | null } {
  const level = decidingLevel(result);
  const length = diagnostics.periods[result.levels.indexOf(level)];
  if (level.periodSamples === null || !length)
    return { x: { label: "period (samples)", log: true }, perSample: 1, required: null };
  const required = Number.parseFloat(level.period);
  const unit = /[a-z]*$/.exec(level.period)?.[0] ?? "";
  return { x: { label: `period (${PERIOD_UNITS[unit] ?? unit})`, log: true }, perSample: required / length, required };
}

function bandOf({ result }: Plotted, curve: [x: number, limits: Limits][]): Series[] {
  const line = (kind: keyof Limits, label: string): Series => ({
    label,
    kind,
    points: curve.map(([x, limits]) => [x, limits[kind]]),
  });
  return [
    line("upper", result.status === "ok" ? "upper bound" : "upper (not trusted)"),
    line("estimate", "estimate"),
    line("lower", "lower"),
  ];
}

/** A borrowed curve was not fitted to these peaks, so the check's rate of false alarms does not hold for it. */
const isMisfit = ({ checked, apart, isBorrowed }: FitDiagnostics, rank: number): boolean =>
  !isBorrowed && (rank <= apart || checked.some((peak) => peak.rank === rank && peak.isOutside));

function peakDots(diagnostics: FitDiagnostics, peaks: { rank: number; point: Point }[]): Series[] {
  const pointsOf = (misfits: boolean): Point[] =>
    peaks.filter(({ rank }) => isMisfit(diagnostics, rank) === misfits).map(({ point }) => point);
  return [
    { label: "peaks", kind: "observed", points: pointsOf(false) },
    { label: "peaks that disagree", kind: "over", points: pointsOf(true) },
  ];
}

function peaksByPeriod({ diagnostics }: Plotted, perSample: number): Series[] {
  const placed = ({ rank, period, value }: Observed): { rank: number; point: Point } => ({
    rank,
    point: [period * perSample, value],
  });
  return peakDots(diagnostics, diagnostics.peaks.map(placed));
}

const largestPeaks = (peaks: number): string => (peaks === 1 ? "the largest peak" : `the ${peaks} largest peaks`);

/** What the curve for excursions is, and what it rests on. */
function basisText({ diagnostics: { tail, isBorrowed, isSinceChange } }: Plotted): string {
  const since = isSinceChange
    ? " Only the peaks since the errors grew are drawn, and the bound is no lower than the whole window's."
    : "";
  if (tail === null) return since;
  const basis =
    tail.peaks === null || isBorrowed
      ? "is the fleet's, scaled to this vehicle"
      : `rests mostly on ${largestPeaks(tail.peaks)}`;
  return ` The far tail ${basis}.${since}`;
}

/** The curve that the verdict uses, with the deciding level's own figures marked on it. */
function returnLevels(detail: Plotted): Chart {
  const { result, diagnostics } = detail;
  const level = decidingLevel(result);
  const ofExcursions = level.counts === "excursions";
  const { upper, upperWithMargin } = ofExcursions ? level.excursion : level;
  const { x, perSample, required } = periodAxis(detail);
  const curve = diagnostics.curve.map((at): [number, Limits] => [at.period * perSample, at[level.counts]]);
  const marked = (value: number | null): Point[] => (required === null ? [] : [[required, value]]);
  const samples = diagnostics.largestSamples.map(({ period, value }): Point => [period * perSample, value]);
  const dots: Series[] = ofExcursions
    ? peaksByPeriod(detail, perSample)
    : [{ label: "largest samples", kind: "observed", points: samples }];
  const series: Series[] = [
    { label: `${level.period} with margin`, kind: "promised", points: marked(upperWithMargin) },
    { label: `${level.period} without`, kind: "mark", points: marked(upper) },
    ...bandOf(detail, curve),
    ...dots,
    limitLine(
      detail,
      curve.map(([period]) => period),
    ),
  ];
  const [promised, plain] = [upperWithMargin, upper].map((value) => sized(value, result.unit, level.limit));
  const trust = result.status === "ok" ? "" : ", which is not trusted,";
  const figures =
    upper === null
      ? ""
      : ` For ${level.period} the bound${trust} is ${promised} with its margin, and ${plain} without.`;
  return {
    title: "Return levels.",
    note: `The error that one ${ofExcursions ? "excursion" : "sample"} in a period exceeds.${figures}${ofExcursions ? basisText(detail) : ""}`,
    x,
    y: errorAxis(detail, series),
    series,
  };
}

/** The peaks would be squeezed into a corner by a curve that went further than this many times beyond them. */
const BEYOND_PEAKS = 7;

function peaksAgainstFit(detail: Plotted): Chart {
  const { curve, peaks, tail } = detail.diagnostics;
  const { x, perSample } = periodAxis(detail);
  const near = curve.filter(({ period }) => period <= BEYOND_PEAKS * (peaks[0]?.period ?? 0));
  const series = [
    ...bandOf(
      detail,
      near.map(({ period, excursions }) => [period * perSample, excursions]),
    ),
    ...peaksByPeriod(detail, perSample),
  ];
  return {
    title: "Peaks against the fit.",
    note: `The error that one excursion in a period exceeds.${tail ? "" : " There is no fit."}${basisText(detail)}`,
    x,
    y: errorAxis(detail, series),
    series,
  };
}

function agreementText({ checked, apart, isBorrowed }: FitDiagnostics): string {
  const outside = checked.filter(({ isOutside }) => isOutside).length;
  const where = `${outside || "none"} of the ${checked.length} drawn ${outside > 1 ? "are" : "is"} outside the envelope`;
  if (isBorrowed) return `The curve is the fleet's, so agreement is not tested: ${where}.`;
  if (outside === 0 && apart === 0) return `The peaks agree with the fit: ${where}, and none stands apart.`;
  const step = `${largestPeaks(apart)} ${apart > 1 ? "stand" : "stands"} apart from the rest, as errors of another kind do`;
  return `The peaks disagree with the fit: ${[outside > 0 && where, apart > 0 && step].filter(Boolean).join(", and ")}.`;
}

function quantiles(detail: Plotted): Chart {
  const { result, diagnostics } = detail;
  const line = (key: "low" | "high" | "model", kind: Series["kind"], label: string): Series => ({
    label,
    kind,
    points: diagnostics.checked.map((peak) => [peak.model, peak[key]]),
  });
  const dots = diagnostics.checked.map(({ rank, model, observed }) => ({ rank, point: [model, observed] as Point }));
  const series = [
    line("model", "estimate", "agreement"),
    line("high", "lower", "95% envelope, top"),
    line("low", "lower", "bottom"),
    ...peakDots(diagnostics, dots),
  ];
  const { log } = errorAxis(detail, series);
  return {
    title: "Q-Q plot.",
    note:
      agreementText(diagnostics) +
      (diagnostics.isSinceChange ? " The fit is to the driving since the errors grew." : ""),
    x: { label: `fitted peak (${result.unit})`, log },
    y: { label: `observed peak (${result.unit})`, log },
    series,
  };
}

function overTime(detail: StreamDetail): Chart {
  const { label, moments } = detail.history;
  const series: Series[] = [
    {
      label: `${decidingLevel(detail.result).period} bound with margin`,
      kind: "upper",
      points: moments.map(({ at, upper }) => [at, upper]),
    },
    { label: "largest error", kind: "estimate", points: moments.map(({ at, largest }) => [at, largest]) },
    limitLine(
      detail,
      moments.map(({ at }) => at),
    ),
  ];
  return {
    title: "The bound over time.",
    note: "It has gaps where it was not trusted.",
    x: { label },
    y: errorAxis(detail, series),
    series,
  };
}

function excesses({ diagnostics, result }: StreamDetail): Chart {
  const points = (diagnostics?.excesses ?? []).map(({ model, observed }): Point => [model, observed]);
  const reach = Math.max(0, ...points.map(([model]) => model).filter(Number.isFinite));
  return {
    title: "Excesses.",
    note: "Points above the line are errors larger than the model expects.",
    x: { label: `model excess (${result.unit})` },
    y: { label: `observed excess (${result.unit})` },
    series: [
      { label: "excesses", kind: "observed", points },
      {
        label: "agreement",
        kind: "guide",
        points: [0, reach].map((size) => [size, size]),
      },
    ],
  };
}

function stability({ diagnostics, result: { model } }: StreamDetail): Chart {
  const fits = diagnostics?.stability ?? [];
  return {
    title: "Stability.",
    note: "Once blocks are long enough, the shape should stop moving.",
    x: { label: "block size (samples)", log: true },
    y: { label: "shape" },
    series: [
      { label: "plain GEV fit", kind: "observed", points: fits.map(({ blockSize, shape }) => [blockSize, shape]) },
      {
        label: "95% interval",
        kind: "lower",
        points: fits.flatMap(({ blockSize, low, high }): Point[] => [
          [blockSize, low],
          [blockSize, high],
          [blockSize, null],
        ]),
      },
      { label: "shape in use", kind: "guide", points: fits.map(({ blockSize }) => [blockSize, model?.shape ?? null]) },
    ],
  };
}

export function chartsOf(detail: StreamDetail): Chart[] {
  const { result, diagnostics, history } = detail;
  if (diagnostics === null) return [];
  // Where excursions are counted, the return levels show the peaks already.
  const peaks = decidingLevel(result).counts === "samples" ? [peaksAgainstFit] : [];
  const checks = diagnostics.ofPeaks
    ? [...peaks, ...(diagnostics.checked.length > 0 ? [quantiles] : [])]
    : [excesses, stability];
  const charts = [errorsOverTime, returnLevels, ...checks, ...(history.moments.length > 1 ? [overTime] : [])];
  return charts.map((chart) => chart({ ...detail, diagnostics }));
}
