/** Plain counters for the hot path, shared by everything in a process. Metrics and reports read them. */
export class Tally {
  /** Valid samples taken into windows. */
  samples = 0;
  /** Samples with a missing or invalid value. */
  invalid = 0;
  /** Messages or rows that could not be read. */
  badMessages = 0;
  supersededRefits = 0;
}
