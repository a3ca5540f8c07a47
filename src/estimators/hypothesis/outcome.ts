export interface TestOutcome {
  statistic: number;
  pValue: number;
}
