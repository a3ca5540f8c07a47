/** A length of driving: a time, a count of samples or, for a period, a distance. The label is how the user wrote it. */
export interface Span {
  label: string;
  unit: "seconds" | "samples" | "meters";
  amount: number;
}

/** A stretch of time, with both its ends. */
export interface TimeSpan {
  from: number;
  to: number;
}

export const isInAny = (spans: readonly TimeSpan[], time: number): boolean =>
  spans.some(({ from, to }) => time >= from && time <= to);

/** Stretches that only touch do not overlap. */
export const overlapsAny = (span: TimeSpan, others: readonly TimeSpan[]): boolean =>
  others.some(({ from, to }) => from < span.to && to > span.from);

/** The parts of a stretch that lie in none of some others. */
export const partsOutside = (whole: TimeSpan, spans: readonly TimeSpan[]): TimeSpan[] =>
  spans.reduce<TimeSpan[]>(
    (parts, { from, to }) =>
      parts.flatMap((part) => [
        ...(part.from < from ? [{ from: part.from, to: Math.min(part.to, from) }] : []),
        ...(part.to > to ? [{ from: Math.max(part.from, to), to: part.to }] : []),
      ]),
    [whole],
  );

/** The sample interval assumed for pacing windows and refits, never for periods, while a stream has no clock. */
export const NOMINAL_INTERVAL = 0.05;

/** Epoch times carry rounding near 1e-7 s, which must not move a boundary by a whole sample. */
export const TIME_SLACK = 1e-4;

export const samplesSpan = (amount: number): Span => ({ label: `${amount}samples`, unit: "samples", amount });

/** A time or a count in samples, or null if it is a time and the interval between samples is not known. */
export function spanInSamples(span: Span, sampleInterval: number | null): number | null {
  if (span.unit === "samples") return span.amount;
  return sampleInterval === null ? null : Math.round(span.amount / sampleInterval);
}

/** In epoch seconds. An earlier time is taken for a counter, and not a date. */
export const YEAR_2000 = 946_684_800;

/** In milliseconds. */
const [DAY, LAST_DATE] = [86_400_000, 8.64e15];
const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, "0"));
let day = { start: 0, text: "" };

/** A time as ISO 8601, or null if it is no date. */
export function isoTime(seconds: number): string | null {
  const milliseconds = Math.round(seconds * 1000);
  if (!(seconds >= YEAR_2000 && milliseconds <= LAST_DATE)) return null;
  const ofDay = milliseconds % DAY;
  // Date takes ten times as long as the rest, and every result has eleven times.
  if (milliseconds - ofDay !== day.start)
    day = { start: milliseconds - ofDay, text: new Date(milliseconds).toISOString().slice(0, -13) };
  const digits = (unit: number, range: number): string => TWO_DIGITS[Math.floor(ofDay / unit) % range];
  return `${day.text}${digits(3_600_000, 24)}:${digits(60_000, 60)}:${digits(1000, 60)}.${digits(10, 100)}${ofDay % 10}Z`;
}

/** Errors above a level belong to one excursion until they have stayed below it for this long. */
export const EXCURSION_GAP_SECONDS = 1;
