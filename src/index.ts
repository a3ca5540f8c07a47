// The library. Whatever is exported here keeps working in every later release.

export type { Finding } from "./causes/finding.js";
export type { Comparison, ComparisonVerdict, Ratio } from "./comparison/result.js";
export type { AnalyzeSettings, MonitorSettings } from "./config/catalogue.js";
export {
  type EnvelopeFit,
  type EnvelopeModel,
  type EnvelopeStage,
  envelopeBound,
  envelopeDiagnostic,
  fitEnvelope,
} from "./estimators/block-size/envelope.js";
export {
  fitHeaviestStable,
  type HeaviestStableFit,
  smallestBlockSize,
} from "./estimators/block-size/heaviest-stable.js";
export { bootstrapExtremalIndex } from "./estimators/extremal-index/bootstrap.js";
export { type Exceedances, exceedancesOf } from "./estimators/extremal-index/exceedances.js";
export { intervalsEstimator } from "./estimators/extremal-index/intervals.js";
export { semiparametricEstimator } from "./estimators/extremal-index/semiparametric.js";
export { blocksEstimator, kGapsEstimator, runsEstimator } from "./estimators/extremal-index/threshold-estimators.js";
export type { CutShort, Stopped } from "./estimators/gev/cut-short.js";
export { type Gev, gevCdf, gevQuantile, gevReturnLevel } from "./estimators/gev/distribution.js";
export { fitGev, type GevFit } from "./estimators/gev/fit.js";
export { fitJoined, type Joined } from "./estimators/gev/joined.js";
export { fitGpd, type GpdFit } from "./estimators/gev/pareto.js";
export { fitGevTrend, type GevTrend } from "./estimators/gev/trend.js";
export { adfTest } from "./estimators/hypothesis/adf.js";
export { andersonDarlingTest } from "./estimators/hypothesis/anderson-darling.js";
export { kolmogorovSmirnovTest } from "./estimators/hypothesis/kolmogorov-smirnov.js";
export { kpssTest } from "./estimators/hypothesis/kpss.js";
export type { TestOutcome } from "./estimators/hypothesis/outcome.js";
export {
  gevRisk,
  gpdRisk,
  joinedRisk,
  type RiskMeasure,
  type RiskOptions,
  type RiskResult,
} from "./estimators/likelihood-limits/risk-measures.js";
export { type EstimateOptions, estimateTail } from "./estimators/methods/estimate.js";
export type { Limits, ReturnLevel, TailEstimate, TailModel } from "./estimators/methods/method.js";
export type { MethodName } from "./estimators/methods/names.js";
export { blockMaxima } from "./estimators/numerics/descriptive.js";
export { chooseR, fitRLargest, spacingsTest } from "./estimators/r-largest/fit.js";
export { type PermutationFit, permutationBootstrap } from "./estimators/r-largest/permutation.js";
export type { Reason, Refusal, Status } from "./estimators/reason.js";
export type { Peaks, TailSummary } from "./estimators/tail-summary.js";
export type { Axis } from "./model/axes.js";
export type { Input } from "./model/provenance.js";
export type { FitJob, FittedStream, Fitter, RefitDue, RefitRequest, WindowSnapshot } from "./model/refit.js";
export type { OrderedSamples, SampleBatch } from "./model/sample-batch.js";
export type {
  AlertEvent,
  BoundEvent,
  Excluded,
  Excursion,
  LevelResult,
  LimitPassedEvent,
  StreamEvent,
  StreamKey,
  StreamResult,
  Trigger,
  Verdict,
} from "./model/stream.js";
export { judge, learnFromPeers, orderSamples, takeSnapshots, trackTails } from "./operators/library-stages.js";
export type { MonitorState } from "./operators/monitor-state.js";
export { periodicRefit, type Refit, type RefitOptions } from "./operators/periodic-refit.js";
export { type FitOptions, refit } from "./operators/refit.js";
export { refitAtEnd } from "./operators/refit-at-end.js";
export { type BlockMaxima, rollingBlockMaxima } from "./operators/rolling-block-maxima.js";
export type { Errors, RollingOptions } from "./operators/rolling-tail.js";
export { summarize } from "./operators/rolling-tail.js";
export { rollingTopK, type TopK } from "./operators/rolling-top-k.js";
export type { VerdictOptions } from "./operators/verdict-changes.js";
export { verdictChanges } from "./operators/verdict-changes.js";
export { type AnalysisResult, analyze } from "./recordings/analyze.js";
export { type CompareSettings, type ComparisonResult, compare } from "./recordings/compare.js";
export type { FitPoolOptions, FitResult } from "./refits/fit-pool.js";
export { FitPool } from "./refits/fit-pool.js";
export { createMonitorState, decodeMessages, type MonitorOptions, monitorFleet } from "./service/monitor-fleet.js";
export type { Reading } from "./verdicts/verdict.js";
