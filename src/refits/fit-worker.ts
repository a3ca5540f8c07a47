import { diagnosticsOf, type FitDiagnostics } from "../estimators/diagnostics.js";
import { estimateTail } from "../estimators/methods/estimate.js";
import type { TailEstimate } from "../estimators/methods/method.js";
import type { FitJob } from "../model/refit.js";

export default function fit({ summary, options }: FitJob): TailEstimate {
  return estimateTail(summary, options);
}

export const diagnose = ({ summary, options }: FitJob): FitDiagnostics => diagnosticsOf(summary, options);

export const fitAll = (jobs: FitJob[]): TailEstimate[] => jobs.map(fit);
