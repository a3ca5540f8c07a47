import { candidatesOf } from "../causes/candidates.js";
import { MOST_COLUMNS } from "../causes/condition-log.js";
import type { Explanation, Part } from "../causes/finding.js";
import { BLOCK_SECONDS, type Observation, Observations } from "../causes/observations.js";
import { type Cause, findCauses, worstOf } from "../causes/search.js";
import type { Reason } from "../estimators/reason.js";
import { conditionValue, whyNoCondition } from "../ingest/decode/conditions.js";
import { unitOf } from "../model/axes.js";
import { worstExcursions } from "../model/block-peak.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { sourceOf } from "../model/source.js";
import { YEAR_2000 } from "../model/span.js";
import { type StreamResult, streamId } from "../model/stream.js";
import { riskOf } from "../outputs/risk.js";
import { type Overall, overallVerdict } from "../verdicts/overall.js";
import type { Analysis } from "./analysis.js";

/** Errors further apart than this, in seconds, are in separate spells. */
const SPELL_GAP = 300;

const WHOLE_UNMEASURED: Reason = {
  code: "unmeasured",
  message: "Too little of the whole recording was measured, and what is missing may lie in this part.",
};

/** They are of the first axis with a limit, or else the first. */
export function observationsFor(settings: ModelSettings, sentinels: number[] = []): Observations {
  const axis = settings.axes.find((each) => settings.limits.some((rule) => rule.axis === each)) ?? settings.axes[0];
  return new Observations(axis, settings.rate !== null, (written) => conditionValue(written, sentinels));
}

/** Vehicles that tell the date share their spells, as they share the weather. */
function spellsOf(blocks: Observation[]): number {
  const clockOf = ({ source, stamp }: Observation): string => (stamp >= YEAR_2000 ? "" : source);
  const ordered = blocks.toSorted((a, b) => clockOf(a).localeCompare(clockOf(b), "en") || a.slot - b.slot);
  const follows = (block: Observation, before?: Observation): boolean =>
    before !== undefined &&
    clockOf(before) === clockOf(block) &&
    (block.slot - before.slot) * BLOCK_SECONDS <= SPELL_GAP;
  return ordered.filter((block, i) => !follows(block, ordered[i - 1])).length;
}

/** For each cause, the streams of the driving without it and then of that within it. */
function splitOn(causes: Cause[], observations: Observations, analysis: Analysis): Promise<StreamResult[][]> {
  const { axes, limits } = analysis.settings;
  const wanted = axes.filter((axis) => axis === observations.axis || limits.some((rule) => rule.axis === axis));
  // It stands for each sample in turn.
  const sample: Observation = {
    source: "",
    vehicle: "",
    slot: 0,
    largest: 0,
    stamp: 0,
    context: null,
    position: null,
    values: [],
  };
  const ofColumns = [...causes.entries()].filter(([, { candidate }]) => candidate.column !== undefined);
  const columns = ofColumns.flatMap(([, { candidate }]) => candidate.column ?? []);
  // The sorted samples have their labels and places, but no other columns. This has a bit for each cause in one.
  const byRow = new Uint8Array(columns.length > 0 ? observations.log.rows : 0);
  if (columns.length > 0)
    observations.log.replay((row, values) => {
      sample.values = values(columns);
      for (const [bit, { holds }] of ofColumns) if (holds(sample)) byRow[row] |= 1 << bit;
    });
  return analysis.parts(2 * causes.length, wanted, (batch: SampleBatch, i: number) => {
    const source = batch.sources.at(i);
    if (sample.source !== source) Object.assign(sample, { source, vehicle: sourceOf(source).vehicle });
    sample.context = batch.contexts.at(i);
    sample.position = batch.positionAt(i);
    return causes.reduce((parts, { candidate, holds }, bit) => {
      const isInside =
        candidate.column === undefined ? holds(sample) : (byRow[(batch.rows as Float64Array)[i]] & (1 << bit)) > 0;
      return parts | (1 << (2 * bit + Number(isInside)));
    }, 0);
  });
}

/**
 * Nothing says in which part the time with no value lies, so a part has the account and the Measured condition of the
 * whole. The other part's driving is excluded from it.
 */
function withAccountOf(whole: StreamResult, part: StreamResult, isMeasured: boolean): StreamResult {
  const { measuredSeconds, excludedSeconds } = whole.account;
  const others = Math.max(0, (measuredSeconds ?? 0) - (part.account.measuredSeconds ?? 0));
  const account = {
    ...whole.account,
    measuredSeconds: part.account.measuredSeconds,
    excludedSeconds: excludedSeconds === null ? null : excludedSeconds + others,
  };
  const stream = { ...part, account, skipped: whole.skipped };
  if (isMeasured) return stream;
  const levels = part.levels.map((level) => ({
    ...level,
    verdict: level.verdict === "within" ? "unknown" : level.verdict,
    conditions: { ...level.conditions, measured: false },
  }));
  return { ...stream, levels, reasons: [...part.reasons, WHOLE_UNMEASURED] };
}

/** Searches a finished analysis, whose verdict is `overall`, for the conditions of its worst errors. */
export async function explainErrors(
  observations: Observations,
  analysis: Analysis,
  overall: Overall,
): Promise<Explanation> {
  const { axis, log } = observations;
  const blocks = observations.all();
  const { settings } = analysis;
  const { candidates, leftOut } = candidatesOf(blocks, log.names, whyNoCondition);
  if (log.hasTooManyColumns) leftOut.push({ name: "(further columns)", why: `only ${MOST_COLUMNS} are read` });
  const { causes, shareNeeded } = findCauses(blocks, candidates);
  const partOf = (streams: StreamResult[]): Part | null => {
    const [stream] = streams
      .filter((each) => each.axis === axis && each.context === null && each.group === null)
      .sort((a, b) => Number(b.vehicle === null) - Number(a.vehicle === null) || riskOf(b) - riskOf(a));
    return stream ? { verdict: overallVerdict(streams, settings).verdict, stream } : null;
  };
  const wholes = new Map(analysis.streams.map((stream) => [streamId(stream), stream]));
  const isMeasured = overall.conditions.measured || settings.limits.length === 0;
  const parts = (causes.length > 0 ? await splitOn(causes, observations, analysis) : []).map((streams) =>
    partOf(streams.map((stream) => withAccountOf(wholes.get(streamId(stream)) ?? stream, stream, isMeasured))),
  );
  const whole = partOf(analysis.streams);
  const findings = causes.map(({ candidate, where, shareOfWorst, shareOfDriving, alongWith, worst }, i) => ({
    condition: candidate.name,
    ...where,
    shareOfWorst,
    shareOfDriving,
    alongWith,
    spells: spellsOf(worst),
    worst: worstExcursions(worst),
    rest: parts[2 * i],
    inside: parts[2 * i + 1],
  }));
  const worst = worstOf(blocks);
  const search = {
    axis,
    unit: unitOf(axis, settings.extraAxes),
    searched: candidates.map(({ name }) => name),
    leftOut,
    blocks: blocks.length,
    worstBlocks: worst.length,
    worstFrom: worst.at(-1)?.largest ?? null,
    shareNeeded,
  };
  return { findings, search, whole: whole && { ...whole, verdict: overall.verdict }, blocks, causes };
}
