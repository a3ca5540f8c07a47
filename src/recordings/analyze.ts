import type { Explanation, Finding, Search } from "../causes/finding.js";
import type { AnalyzeSettings, Config } from "../config/catalogue.js";
import { libraryConfig } from "../config/load.js";
import { settingsRecord } from "../config/record.js";
import { quoted } from "../errors.js";
import { Counters } from "../model/counters.js";
import type { Provenance } from "../model/provenance.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { StreamResult } from "../model/stream.js";
import { ErrorStatistics } from "../outputs/report/error-statistics.js";
import type { ReportContent } from "../outputs/report/report.js";
import { Route } from "../outputs/report/route.js";
import { type StanfordCounts, StanfordDiagram } from "../outputs/report/stanford.js";
import { riskOf } from "../outputs/risk.js";
import { type Overall, overallVerdict, unlimitedContexts } from "../verdicts/overall.js";
import { version } from "../version.js";
import { Analysis } from "./analysis.js";
import { explainErrors, observationsFor } from "./explain.js";
import { readInputs, skippedIn } from "./reading.js";
import { type Listener, MOST_SHOWN } from "./sample-sink.js";

/** What `analyze --json` prints. */
export interface AnalysisResult extends Provenance, Overall {
  streams: StreamResult[];
  skipped: Record<"invalid" | "badLines" | "duplicates" | "reordered" | "clockJumps", number>;
  /** With `explain`: the conditions of the worst errors, strongest first, and what was searched for them. */
  findings?: Finding[];
  search?: Search;
  /** Where `protection-level` is watched: the counts of the Stanford diagram. */
  stanford?: StanfordCounts;
}

export interface Analyzed {
  result: AnalysisResult;
  hasLimits: boolean;
  explanation: Explanation | null;
  report: ReportContent | null;
}

const STREAMS_PLOTTED = 200;

/** Names that differ only in case are kept apart, and may be one thing. */
function lookAlikes(streams: StreamResult[]): string[] {
  return (["vehicle", "context", "release"] as const).flatMap((kind) => {
    const first = new Map<string, string>();
    return [...new Set(streams.flatMap((stream) => stream[kind] ?? []))].flatMap((name) => {
      const other = first.get(name.toLowerCase()) ?? void first.set(name.toLowerCase(), name);
      const rules = kind === "context" ? ", though a rule for one holds for both" : "";
      return other === undefined
        ? []
        : `The ${kind}s ${quoted(other)} and ${quoted(name)} are kept apart${rules}. If they are one, spell them alike.`;
    });
  });
}

export async function analyzeRecordings(
  files: string[],
  config: Config & { explain?: boolean },
  listener: Listener,
  forReport = false,
): Promise<Analyzed> {
  const counters = new Counters();
  const analysis = new Analysis(config, counters, forReport, config.explain);
  const { settings, streams } = analysis;
  const [statistics, diagram, route] = [
    new ErrorStatistics(),
    new StanfordDiagram(settings),
    new Route(settings.limits[0]?.axis ?? settings.axes[0]),
  ];
  analysis.observers.push(diagram, ...(forReport ? [statistics, route] : []));
  const observations = config.explain ? observationsFor(settings, config.sentinel) : null;
  if (observations) analysis.observers.push(observations.cutter);
  const sink = {
    open: (file: string, isTopic?: boolean): void => analysis.recording.open(file, isTopic),
    add(batch: SampleBatch): void {
      analysis.recording.add(batch);
      observations?.log.add(batch);
    },
  };
  try {
    const inputs = await readInputs(files, config, counters, sink, listener);
    await analysis.finish();
    await analysis.tryShorterPeriods();
    const { samples, invalid, badMessages: badLines, duplicates, reordered, clockJumps } = counters;
    const columns = inputs.flatMap(({ unread }) => unread);
    const overall = overallVerdict(streams, settings, {
      columns,
      share: badLines / (samples + Math.max(invalid, badLines)),
    });
    const warnings = [...lookAlikes(streams).slice(0, MOST_SHOWN), ...unlimitedContexts(streams, settings)];
    const skipped = skippedIn(counters);
    for (const sentence of [...skipped, ...warnings]) listener.onNote?.(sentence);

    const result: AnalysisResult = {
      tailbound: version,
      ...overall,
      settings: settingsRecord(config, settings),
      inputs,
      streams,
      skipped: { invalid, badLines, duplicates, reordered, clockJumps },
      ...(diagram.counts.samples > 0 && { stanford: diagram.counts }),
    };
    const hasLimits = settings.limits.length > 0;
    const explanation = observations && (await explainErrors(observations, analysis, overall));
    if (explanation) {
      Object.assign(result, { findings: explanation.findings, search: explanation.search });
      for (const input of inputs)
        input.unread = input.unread.filter((name) => !explanation.search.searched.includes(name));
    }
    if (!forReport) return { result, hasLimits, explanation, report: null };
    const ranked = streams.toSorted(
      (a, b) => Number(a.vehicle === null) - Number(b.vehicle === null) || riskOf(b) - riskOf(a),
    );
    const plotted = ranked.filter((stream, i) => i < STREAMS_PLOTTED || stream.vehicle === null);
    const details = await Promise.all(plotted.map((stream) => analysis.detailOf(stream)));
    return {
      result,
      hasLimits,
      explanation,
      report: {
        ...result,
        hasLimits,
        axis: settings.axes[0],
        streams: ranked,
        details,
        statistics,
        diagram,
        route,
        explanation,
        warnings,
        skipped,
      },
    };
  } finally {
    observations?.log.close();
    await analysis.close();
  }
}

/** Bounds and verdicts for recordings, or with no files for a topic, as `tailbound analyze --json` gives them. It rejects if the input cannot be used. */
export const analyze = async (
  files: string | readonly string[],
  { explain, ...settings }: AnalyzeSettings & { explain?: boolean } = {},
): Promise<AnalysisResult> =>
  (await analyzeRecordings([files].flat(), { ...libraryConfig(settings), explain }, {})).result;
