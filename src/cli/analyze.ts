import type { Config } from "../config/catalogue.js";
import { InputError } from "../errors.js";
import { consoleText } from "../outputs/console.js";
import { levelsCsv } from "../outputs/csv.js";
import { analyzeRecordings } from "../recordings/analyze.js";
import { Progress } from "./progress.js";
import { checkReportPath, writeReport } from "./report-file.js";
import { printResult } from "./stdout.js";

export interface AnalyzeFlags {
  json?: boolean;
  csv?: boolean;
  all?: boolean;
  explain?: boolean;
  report?: string;
}

export async function analyze(
  config: Config,
  files: string[],
  { json, csv, all = false, explain, report: path }: AnalyzeFlags,
): Promise<number> {
  if (json && csv) throw new InputError("--json and --csv both print to standard output; give one.");
  checkReportPath(path, files, config);
  const progress = new Progress(files);
  const { result, hasLimits, explanation, report } = await analyzeRecordings(
    files,
    { ...config, explain },
    progress,
    path !== undefined,
  ).finally(() => progress.end());
  if (path !== undefined && report !== null)
    await writeReport(path, (await import("../outputs/report/report.js")).renderReport(report));
  const { streams, verdict } = result;

  const status = !hasLimits || verdict === "within" ? 0 : 3;
  if (json) return printResult(`${JSON.stringify(result, null, 2)}\n`, status);
  if (csv) return printResult(levelsCsv(streams, result.findings), status);
  return printResult(consoleText(result, { hasLimits, explanation, isWhole: all }), status);
}
