/** A length of driving: a time or a count of samples. The label is how the user wrote it. */
export interface Span {
  label: string;
  unit: "seconds" | "samples";
  amount: number;
}

/** The sample interval assumed for pacing windows and refits, never for periods, while a stream has no clock. */
export const NOMINAL_INTERVAL = 0.05;

/** Epoch times carry rounding near 1e-7 s, which must not move a boundary by a whole sample. */
export const TIME_SLACK = 1e-4;

export const samplesSpan = (amount: number): Span => ({ label: `${amount}samples`, unit: "samples", amount });

/** The span in samples, or null if it is a time and the interval between samples is not known. */
export function spanInSamples(span: Span, sampleInterval: number | null): number | null {
  if (span.unit === "samples") return span.amount;
  return sampleInterval === null ? null : Math.round(span.amount / sampleInterval);
}

/** In epoch seconds. An earlier time is taken for a counter, and not a date. */
export const YEAR_2000 = 946_684_800;

/** A time as ISO 8601, or null if it is no date. */
export const isoTime = (seconds: number): string | null =>
  seconds >= YEAR_2000 ? new Date(Math.round(seconds * 1000)).toJSON() : null;

/** Errors above a level belong to one excursion until they have stayed below it for this long. */
export const EXCURSION_GAP_SECONDS = 1;
