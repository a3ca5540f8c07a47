import { quoted } from "../../errors.js";
import { Ambiguity } from "./bad-message.js";

export type DateOrder = "day-first" | "month-first";

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const YEAR_LAST = /^(\d\d?|[a-z]{3,9})[-/. ]{1,2}(\d\d?|[a-z]{3,9})[-/., ]{1,2}(\d{4}|\d\d)(?:[T ,_]+(\d.*))?$/i;
const HALF_DAY = /^(\d\d?)(:[\d:.,]+)\s?([ap])\.?m\.?(.*)$/i;
const DATE_IN_LINE = /(?<![\d./-])(\d\d?)([-/.])(\d\d?)\2\d{4}(?![\d./-])/g;

const twoDigits = (value: number): string => String(value).padStart(2, "0");
const monthNamed = (word: string): number => MONTHS.indexOf(word.slice(0, 3).toLowerCase()) + 1;

function dayAndMonth(text: string, [first, second, year]: string[], order: DateOrder | null): [number, number] {
  const [a, b] = [Number(first), Number(second)];
  if (Number.isNaN(a)) return [b, monthNamed(first)];
  if (Number.isNaN(b)) return [a, monthNamed(second)];
  // A year of two digits might as well come first.
  if (order === null && (year.length === 2 || (a !== b && a <= 12 && b <= 12))) {
    throw new Ambiguity(
      "bad-time",
      `${quoted(text)} may have the day or the month first; give --dates day-first or --dates month-first, or --time-unit none and --rate`,
    );
  }
  return order === "day-first" || (order === null && a > 12) ? [a, b] : [b, a];
}

/** A date that ends in its year, such as "3/2/2026 8:15 PM" or "2 Mar 2026", spelled as ISO 8601. Null for other text. */
export function asIsoDate(text: string, order: DateOrder | null): string | null {
  const [, ...parts] = YEAR_LAST.exec(text.trim()) ?? [];
  if (parts.length === 0) return null;
  const [day, month] = dayAndMonth(text, parts, order);
  const year = parts[2].padStart(4, "20");
  if (new Date(Date.UTC(Number(year), month - 1, day)).getUTCDate() !== day) return null;
  const clock = (parts[3] ?? "00:00").replace(
    HALF_DAY,
    (_, hour, rest, half, zone) => `${(Number(hour) % 12) + (/p/i.test(half) ? 12 : 0)}${rest}${zone}`,
  );
  return `${year}-${twoDigits(month)}-${twoDigits(day)} ${clock}`;
}

/** The order that the first telling date in some lines shows; "either" if there are dates and none tells. */
export function dateOrderIn(lines: string[]): DateOrder | "either" | null {
  let found: "either" | null = null;
  for (const line of lines) {
    for (const [, first, , second] of line.matchAll(DATE_IN_LINE)) {
      if (Number(first) > 12 !== Number(second) > 12) return Number(first) > 12 ? "day-first" : "month-first";
      found = "either";
    }
  }
  return found;
}
