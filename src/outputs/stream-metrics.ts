import type { Unit } from "../model/axes.js";
import { type LevelResult, type StreamResult, VERDICTS } from "../model/stream.js";
import type { Steps } from "../state/steps.js";
import type { LatestResult } from "./latest-results.js";
import { ACCOUNT_KINDS } from "./words.js";

type Labels = Record<string, string>;
/** Adds one series. A null value adds none: a missing bound must never look like zero. */
type Emit = (value: number | null | undefined, labels?: Labels) => void;

interface Dated {
  result: StreamResult;
  updated: number;
}

interface Family {
  name: string;
  help: string;
  type?: "counter";
  series(entry: Dated, emit: Emit): void;
}

const ofStream = (name: string, help: string, value: (entry: Dated) => number | null | undefined): Family => ({
  name,
  help,
  series: (entry, emit) => emit(value(entry)),
});

const ofLevels = (name: string, help: string, value: (level: LevelResult) => number | null | undefined): Family => ({
  name,
  help,
  series({ result }, emit) {
    for (const level of result.levels) emit(value(level), { period: level.period });
  },
});

const ofSelfCheck = (name: string, help: string, key: "observed" | "expected"): Family => ({
  name,
  help,
  type: "counter",
  series({ result }, emit) {
    if (result.vehicle !== null) for (const check of result.selfCheck) emit(check[key], { period: check.period });
  },
});

/** A script may compare these with a limit and look no further, so they exist only while the status is ok. */
const trusted = (family: Family): Family => ({
  ...family,
  series(entry, emit) {
    if (entry.result.status === "ok") family.series(entry, emit);
  },
});

const UNIT_NAMES: Record<Unit, string> = { m: "meters", deg: "degrees", ratio: "ratio" };

/** A metric has one unit, so a family in the unit of its axis is one for each. */
const byUnit = (family: Family): Family[] =>
  Object.entries(UNIT_NAMES).map(([unit, name]) => ({
    ...family,
    name: `${family.name}_${name}`,
    series(entry, emit) {
      if (entry.result.unit === unit) family.series(entry, emit);
    },
  }));

// biome-ignore format: a table, one metric a line
const FAMILIES: Family[] = [
  ...byUnit(trusted(ofLevels("return_level_upper_with_margin", "Bound, with its margin, on the error that one sample in the period exceeds. It decides within.", (level) => level.upperWithMargin))),
  ...byUnit(trusted(ofLevels("excursion_level_upper_with_margin", "Bound, with its margin, on the error that one excursion in the period exceeds.", (level) => level.excursion.upperWithMargin))),
  ...byUnit(trusted(ofLevels("return_level_upper", "Upper bound on the error that one sample in the period exceeds, if driving stays like this.", (level) => level.upper))),
  ...byUnit(trusted(ofLevels("return_level_estimate", "Estimate of the error that one sample in the period exceeds.", (level) => level.estimate))),
  ...byUnit(trusted(ofLevels("excursion_level_upper", "Upper bound on the error that one excursion in the period exceeds, if driving stays like this.", (level) => level.excursion.upper))),
  trusted(ofLevels("limit_hourly_rate_upper", "Upper bound on the excursions over the limit in an hour of driving.", (level) => level.limitRate?.upper)),
  trusted(ofLevels("limit_hourly_rate_estimate", "Estimate of the excursions over the limit in an hour of driving.", (level) => level.limitRate?.estimate)),
  ...byUnit(ofLevels("limit", "Safety limit on the period.", (level) => level.limit)),
  ofLevels("extrapolation_ratio", "The period divided by the data behind the fit.", (level) => level.extrapolation),
  ofSelfCheck("bound_excursions_total", "Excursions above the bound that was published before them.", "observed"),
  ofSelfCheck("bound_expected_excursions_total", "Excursions that those bounds allowed on average.", "expected"),
  { ...ofStream("stream_limits_passed_total", "A vehicle's excursions over a limit, ever. It moves with the vehicle between instances.", ({ result }) => result.limitsPassed), type: "counter" },
  ...byUnit(ofStream("largest_error", "Largest error in the window.", ({ result }) => result.largest)),
  ...byUnit({ name: "error_percentile", help: "The size that so many percent of the window's errors are under.", series({ result }, emit) { for (const [name, value] of Object.entries(result.percentiles ?? {})) emit(value, { percentile: name.slice(1) }); } }),
  ofStream("window_samples", "Valid samples in the window.", ({ result }) => result.samples),
  ofStream("measured_ratio", "Share of the window's driving that has a valid error.", ({ result }) => result.account.measuredShare),
  ofStream("longest_outage_seconds", "The window's longest stretch of driving with no valid error.", ({ result }) => result.account.longestOutage?.seconds ?? (result.account.unmeasuredSeconds === null ? null : 0)),
  {
    name: "window_time_seconds",
    help: "The window's time, by its kind.",
    series({ result }, emit) {
      for (const kind of ACCOUNT_KINDS) emit(result.account[`${kind}Seconds`] || null, { kind });
    },
  },
  ofStream("window_driven_meters", "Distance driven in the window.", ({ result }) => result.drivenMeters),
  ofLevels("driving_needed_seconds", "About how much more such driving would make the verdict within.", (level) => level.drivingSecondsNeeded),
  ofStream("tail_shape", "Shape of the fitted GEV; above 0 the tail is heavy.", ({ result }) => result.model?.shape),
  ofStream("extremal_index", "Extremal index: one over the mean samples in an excursion.", ({ result }) => result.model?.extremalIndex),
  ofStream("last_refit_timestamp_seconds", "When the stream's result was last worked out.", ({ updated }) => updated / 1000),
  {
    name: "verdict",
    help: "1 for the current verdict on a limit, and 0 for the others.",
    series({ result }, emit) {
      for (const { period, limit, verdict } of result.levels) {
        if (limit !== null) for (const each of VERDICTS) emit(Number(each === verdict), { period, verdict: each });
      }
    },
  },
  {
    name: "stream_explained",
    help: "1 for the one vehicle that puts a pooled stream over a limit.",
    series({ result }, emit) {
      if (typeof result.explainedBy === "string") emit(1, { explained_by: result.explainedBy });
    },
  },
  { name: "stream_status", help: "1 for the stream's current status.", series: ({ result }, emit) => emit(1, { status: result.status }) },
  {
    name: "stream_reason",
    help: "1 for each reason given with the status.",
    series({ result }, emit) {
      for (const reason of new Set(result.reasons.map(({ code }) => code))) emit(1, { reason });
    },
  },
];

const escaped = (value: string): string =>
  value.replace(/[\\"\n]/g, (character) => (character === "\n" ? "\\n" : `\\${character}`));

/** One stream's text for each family, and how many series that is. */
interface Rendered {
  texts: string[];
  count: number;
}

/** An entry stands until its stream's next refit, which is several scrapes away. */
const rendered = new WeakMap<LatestResult, Rendered>();

function render(entry: LatestResult): Rendered {
  const dated = { result: JSON.parse(entry.stored.text), updated: entry.stored.updated };
  const { vehicle, context, axis, release, group } = dated.result;
  const stream = `vehicle="${escaped(vehicle ?? "")}",context="${escaped(context ?? "")}",axis="${axis}"${release ? `,release="${escaped(release)}"` : ""}${group ? `,group="${escaped(group)}"` : ""}`;
  let count = 0;
  const texts = FAMILIES.map(({ name, series }) => {
    const lines: string[] = [];
    series(dated, (value, labels) => {
      if (typeof value !== "number") return;
      let extra = "";
      for (const label in labels) extra += `,${label}="${escaped(labels[label])}"`;
      lines.push(`tailbound_${name}{${stream}${extra}} ${value}\n`);
    });
    count += lines.length;
    return lines.join("");
  });
  rendered.set(entry, { texts, count });
  return { texts, count };
}

/**
 * The series of as many of the results, taken in order, as fit under the cap. They bypass prom-client, which takes
 * over a second for 100,000 series, and in which label values with commas and colons can collide.
 */
export function* renderStreams(results: LatestResult[], maxSeries: number): Steps<{ texts: string[]; shown: number }> {
  const texts = FAMILIES.map(
    ({ name, help, type = "gauge" }) => `# HELP tailbound_${name} ${help}\n# TYPE tailbound_${name} ${type}\n`,
  );
  let shown = 0;
  for (let left = maxSeries; shown < results.length; shown++) {
    const stream = rendered.get(results[shown]) ?? render(results[shown]);
    left -= stream.count;
    if (left < 0) break;
    for (const [i, text] of stream.texts.entries()) texts[i] += text;
    yield;
  }
  return { texts, shown };
}
