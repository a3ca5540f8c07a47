const MISSING = /^(|[+-]?nan|null|none|nil|na|n\/a|#n\/a|-)$/i;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const LONGEST = 400;

/** So many digits make an exact whole number, and one division by an exact power of ten then rounds correctly. */
export const EXACT_DIGITS = 15;
export const POWERS_OF_TEN = Float64Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** A few digits with at most a point among them, or else -1. */
export function plainDecimal(text: string): number {
  if (text.length > EXACT_DIGITS) return -1;
  let whole = 0;
  let point = -1;
  for (let i = 0; i < text.length; i++) {
    const digit = text.charCodeAt(i) - 48;
    if (digit >= 0 && digit <= 9) whole = 10 * whole + digit;
    else if (digit === -2 && point < 0 && text.length > 1) point = i;
    else return -1;
  }
  return text.length === 0 ? -1 : point < 0 ? whole : whole / POWERS_OF_TEN[text.length - 1 - point];
}

/** A finite number; NaN for a value that is missing; undefined for one that is neither. Nothing is read as zero. */
export function readNumber(value: unknown): number | undefined {
  if (typeof value === "number") return Math.abs(value) === Infinity ? undefined : value;
  if (value === null || value === undefined) return Number.NaN;
  if (typeof value !== "string" || value.length > LONGEST) return undefined;
  const plain = plainDecimal(value);
  if (plain >= 0) return plain;
  if (DECIMAL.test(value)) return readNumber(Number(value));
  // Spreadsheets pad cells, typeset the minus sign, and keep digits typed in full width.
  const text = value
    .trim()
    .replace("\u2212", "-")
    .replace(/[\uff0b-\uff19]/g, (wide) => wide.normalize("NFKC"));
  if (text !== value) return readNumber(text);
  return MISSING.test(text) ? Number.NaN : undefined;
}

const INFINITE = /^[+\u2212-]?(inf|infinity|∞|1\.#inf0*)$/i;

/** The same for an error or an estimate, which is infinite once a filter has diverged. */
export function readUnbounded(value: unknown): number | undefined {
  const number = readNumber(value);
  if (number !== undefined) return number;
  if (typeof value === "number") return Infinity;
  if (typeof value !== "string" || value.length > LONGEST) return undefined;
  const text = value.trim();
  return INFINITE.test(text) || DECIMAL.test(text) ? Infinity : undefined;
}
