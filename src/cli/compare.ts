import type { ComparisonVerdict } from "../comparison/result.js";
import type { Config } from "../config/catalogue.js";
import { comparisonConclusion, comparisonConditionLines, comparisonText, ratioLegend } from "../outputs/comparison.js";
import { lookText } from "../outputs/look.js";
import { warningLines } from "../outputs/table.js";
import { compareRecordings, type Sides } from "../recordings/compare.js";
import { Progress } from "./progress.js";
import { checkReportPath, writeReport } from "./report-file.js";
import { printResult } from "./stdout.js";

export interface CompareFlags extends Sides {
  follow?: boolean;
  json?: boolean;
  report?: string;
}

const STATUS: Record<ComparisonVerdict, number> = { "no-worse": 0, undecided: 3, worse: 4 };

export async function compare(config: Config, files: string[], flags: CompareFlags): Promise<number> {
  const { baseline, candidate, json, report: path } = flags;
  checkReportPath(path, [...files, baseline, candidate], config);
  const progress = new Progress(files.length > 0 ? files : [baseline, candidate]);
  const run = flags.follow ? (await import("../recordings/follow-comparison.js")).followComparison : compareRecordings;
  const { result, report } = await run(files, config, flags, progress).finally(() => progress.end());
  if (path !== undefined)
    await writeReport(path, (await import("../outputs/report/comparison.js")).renderComparison(report()));
  const { verdict, comparisons, settings, look } = result;

  const parts = [
    ...comparisons.map(comparisonText),
    ...(look ? [`${lookText(look)}\n`] : []),
    `No worse needs all of these:\n  ${comparisonConditionLines(comparisons).join("\n  ")}\n`,
    `${ratioLegend(settings.maxRatio as number, config.confidence)}\n${warningLines(result.inputs)}${comparisonConclusion(verdict, comparisons)}\n`,
  ];
  return printResult(json ? `${JSON.stringify(result, null, 2)}\n` : parts.join("\n"), STATUS[verdict]);
}
