import { bySide, largestOf, onSide, SIDES, type Side } from "../comparison/blocks.js";
import { compareAxis, worstVerdict } from "../comparison/compare-axis.js";
import { blocksBefore, type Look, takeLooks } from "../comparison/looks.js";
import type { Comparison, ComparisonVerdict } from "../comparison/result.js";
import { type AnalyzeSettings, COMPARED_WITH, type Config, SETTINGS } from "../config/catalogue.js";
import { checkValue, libraryConfig } from "../config/load.js";
import { modelSettingsOf } from "../config/model.js";
import { settingsRecord } from "../config/record.js";
import { maxRatio as maxRatioValue, text } from "../config/values.js";
import { SHORTEST_BLOCK } from "../driving/blocks.js";
import { InputError } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import { commonRole } from "../ingest/decode/field-names.js";
import { Role } from "../ingest/decode/fields.js";
import { vehicleNameOf } from "../ingest/files/read-samples.js";
import { type Axis, axisRow, axisRows, unitOf } from "../model/axes.js";
import { Counters } from "../model/counters.js";
import type { Input, Provenance } from "../model/provenance.js";
import type { ModelSettings } from "../model/settings.js";
import { emptyState } from "../operators/monitor-state.js";
import type { ComparisonReport } from "../outputs/report/comparison.js";
import { version } from "../version.js";
import { readInputs, skippedIn } from "./reading.js";
import { Recording } from "./recording.js";
import type { Listener } from "./sample-sink.js";
import { type CutAxis, checkNames, conflictIn, cutBlocks, underRelease } from "./side-blocks.js";
import { filesBySide } from "./sides.js";

/** Each side is a release, a value of the column `by`, or a file or folder. */
export interface Sides extends Record<Side, string> {
  by?: string;
  /** What counts as no worse; by default 1.25. */
  maxRatio?: number;
}

export type CompareSettings = AnalyzeSettings & Sides;

/** What `compare --json` prints. */
export interface ComparisonResult extends Provenance {
  /** The worst of the axes'. */
  verdict: ComparisonVerdict;
  comparisons: Comparison[];
  /** For a topic that may still grow. */
  look?: Look;
}

const MAX_RATIO = 1.25;

/** A ratio to what a vehicle claims is no error, and is compared only if it is asked for. */
const errorAxes = (config: Config): Axis[] =>
  axisRows(modelSettingsOf(config).extraAxes).flatMap(({ name, box }) => (axisRow(name)?.per || box ? [] : name));

/** An axis that the candidate has stopped reporting counts. A height that is always 0, as in a plane, does not. */
function isReported({ axis, blocks }: CutAxis): boolean {
  if (axis === "horizontal") return largestOf(blocks) > -Infinity;
  const values = new Set(blocks.flatMap(({ largest }) => (largest > -Infinity ? largest : [])));
  return largestOf(onSide(blocks, "baseline")) > -Infinity && values.size > 1;
}

/** The settings of bounds play no part. */
function recordOf(config: Config, settings: ModelSettings): Record<string, unknown> {
  const unused = SETTINGS.filter(([key, { group }]) => group === "model" && !COMPARED_WITH.includes(key));
  const all = Object.entries(settingsRecord(config, settings));
  return Object.fromEntries(all.filter(([key]) => !unused.some(([each]) => each === key)));
}

/** A comparison for which a condition does not hold, with no verdict better than `undecided`, or with only that. */
function barred(
  comparison: Comparison,
  condition: keyof Comparison["conditions"],
  reasons: Reason[],
  keepsWorse: boolean,
): Comparison {
  const lowered = (verdict: ComparisonVerdict): ComparisonVerdict =>
    keepsWorse && verdict === "worse" ? verdict : "undecided";
  return {
    ...comparison,
    verdict: lowered(comparison.verdict),
    conditions: { ...comparison.conditions, [condition]: false },
    reasons,
    contexts: comparison.contexts.map((context) => ({ ...context, verdict: lowered(context.verdict) })),
    drivingSecondsNeeded: null,
    vehiclesNeeded: null,
  };
}

/** The larger errors of both versions may flatter the other side, so a conflict on either bars `no-worse`. */
export const withConflict = (comparison: Comparison, conflict: Reason | null): Comparison =>
  conflict === null ? comparison : barred(comparison, "consistent", [conflict, ...comparison.reasons], true);

/** Before the first look the figures are shown, and decide nothing. */
function beforeFirstLook(comparison: Comparison): Comparison {
  const message =
    "There is too little driving for a first look. To judge it as it is, once, give --until without --follow.";
  return { ...barred(comparison, "bounded", [{ code: "before-first-look", message }], false), decidedIn: null };
}

export async function compareRecordings(
  files: string[],
  given: Config,
  sides: Sides & { follow?: boolean },
  listener: Listener,
): Promise<{ result: ComparisonResult; report(): ComparisonReport }> {
  const names = bySide((side) => checkValue(text, sides[side], `--${side}`).trim());
  const maxRatio = checkValue(maxRatioValue, sides.maxRatio ?? MAX_RATIO, "--max-ratio");
  const by = checkValue(text.optional(), sides.by, "--by");
  if (names.baseline === names.candidate) throw new InputError("--baseline and --candidate are the same.");
  const fields = by === undefined ? given.fields : { ...given.fields, release: { path: by } };
  const config = { ...given, fields, axis: given.axis ?? errorAxes(given) };
  const warnings: string[] = [];
  const warn = (sentence: string): void => {
    warnings.push(sentence);
    listener.onNote?.(sentence);
  };
  const areNames =
    by !== undefined ||
    config.estimate !== undefined ||
    (files.length === 0 && (config.topic ?? config.brokers) !== undefined);
  const paths = areNames ? null : filesBySide(files, names, warn);
  if (paths === null) for (const side of SIDES) names[side] = names[side].normalize();
  const settings = { ...modelSettingsOf(config), window: null, refitEvery: null };
  const counters = new Counters();
  const recording = new Recording({ ...settings, maxReleases: Infinity }, counters);
  try {
    const inputs: Input[] = paths ? [] : await readInputs(files, config, counters, recording, listener);
    for (const side of paths ? SIDES : []) {
      const own = paths?.[side] ?? [];
      // With --truth, each side is an estimate of that one trajectory.
      const [tables, estimate] = config.truth !== undefined && own.length === 1 ? [[], own[0]] : [own, undefined];
      inputs.push(
        ...(await readInputs(
          tables,
          { ...config, estimate },
          counters,
          underRelease(names[side], recording),
          listener,
        )),
      );
    }
    // Both sides read the truth, which is listed once.
    const isRepeat = ({ file, samples }: Input, i: number): boolean =>
      samples === 0 && inputs.findIndex((other) => other.file === file) < i;
    const listed = inputs.filter((input, i) => !isRepeat(input, i));
    if (paths === null) checkNames(recording.sorter, names, by ?? "release");
    const axes = settings.axes.filter((axis) => recording.axes.has(axis) || given.axis?.includes(axis));
    const isTopic = inputs.some(({ topic }) => topic !== undefined);
    const areVehicles = commonRole(by ?? "")?.role === Role.vehicle;
    const cutBefore = (end: number, counted: Counters): CutAxis[] =>
      cutBlocks(recording, emptyState(settings, counted), { names, axes, areVehicles, end });
    const whole = cutBefore(Infinity, counters);
    const skipped = skippedIn(counters);
    for (const sentence of skipped) listener.onNote?.(sentence);
    // Two lone files that name no vehicle are one vehicle, whatever the files are called.
    const lone = SIDES.flatMap((side) => (paths?.[side].length === 1 ? vehicleNameOf(paths[side][0]) : []));
    const pairOf = (vehicle: string): string => (lone.length === 2 && lone.includes(vehicle) ? lone[0] : vehicle);
    const conflict = conflictIn(recording.sorter);
    const compareCut = (cutters: CutAxis[], confidence: number) => {
      const watched = cutters.filter((cutter) => given.axis?.includes(cutter.axis) || isReported(cutter));
      const options = { ...settings, confidence, maxRatio, pairOf, axes: watched.length };
      const compared = watched.map(({ blocks, blockSeconds }) => compareAxis(blocks, blockSeconds, options));
      const comparisons = watched.map(({ axis }, i) =>
        withConflict({ ...names, axis, unit: unitOf(axis, settings.extraAxes), ...compared[i].comparison }, conflict),
      );
      return { compared, comparisons, verdict: worstVerdict(comparisons.map(({ verdict }) => verdict)) };
    };
    // Later driving must not change a look, so blocks that it has lengthened are cut again.
    const drivingBefore = (end: number) =>
      end < Infinity && whole.some(({ blockSeconds }) => blockSeconds > SHORTEST_BLOCK)
        ? cutBefore(end, new Counters())
        : whole.map((cut) => ({ ...cut, blocks: blocksBefore(cut, end) }));
    const { answer, look } =
      isTopic && whole.length > 0 && (sides.follow || config.until === undefined)
        ? takeLooks(whole[0], settings.confidence, (end, confidence) => compareCut(drivingBefore(end), confidence))
        : { answer: compareCut(whole, settings.confidence), look: undefined };
    const { compared } = answer;
    const comparisons = look?.number === 0 ? answer.comparisons.map(beforeFirstLook) : answer.comparisons;
    const result = {
      tailbound: version,
      verdict: worstVerdict(comparisons.map(({ verdict }) => verdict)),
      settings: {
        ...names,
        by: paths ? null : (by ?? "release"),
        maxRatio,
        ...recordOf({ ...config, axis: given.axis }, { ...settings, axes: comparisons.map(({ axis }) => axis) }),
      },
      inputs: listed,
      comparisons,
      ...(look && { look }),
    };
    const tails = () => compared.map(({ driving }) => bySide((side) => driving.tail(side)));
    return {
      result,
      report: () => ({ ...result, maxRatio, confidence: settings.confidence, warnings, skipped, tails: tails() }),
    };
  } finally {
    recording.sorter.close();
  }
}

/** Whether a candidate's worst errors are larger than a baseline's, as `tailbound compare --json` gives it. */
export async function compare(files: string | readonly string[], settings: CompareSettings): Promise<ComparisonResult> {
  const { baseline, candidate, by, maxRatio, ...rest } = settings;
  const sides = { baseline, candidate, by, maxRatio };
  return (await compareRecordings([files].flat(), libraryConfig(rest), sides, {})).result;
}
