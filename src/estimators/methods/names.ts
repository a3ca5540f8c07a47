export const METHOD_NAMES = [
  "calibrated",
  "envelope",
  "envelope-realistic",
  "envelope-pessimistic",
  "heaviest-stable",
  "gev",
  "gpd",
  "r-largest",
] as const;
export type MethodName = (typeof METHOD_NAMES)[number];

export const INTERVAL_NAMES = ["wald", "profile", "tem", "severini-tem", "severini-cov"] as const;
export type IntervalName = (typeof INTERVAL_NAMES)[number];

export const INDEX_ESTIMATOR_NAMES = [
  "semiparametric",
  "semiparametric-disjoint",
  "intervals",
  "k-gaps",
  "runs",
  "blocks",
  "none",
] as const;
export type IndexEstimatorName = (typeof INDEX_ESTIMATOR_NAMES)[number];
