const MISSING = /^(|[+-]?nan|null|none|nil|na|n\/a|#n\/a|-)$/i;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const LONGEST = 400;

/** A finite number; NaN for a value that is missing; undefined for one that is neither. Nothing is read as zero. */
export function readNumber(value: unknown): number | undefined {
  if (typeof value === "number") return Math.abs(value) === Infinity ? undefined : value;
  if (value === null || value === undefined) return Number.NaN;
  if (typeof value !== "string" || value.length > LONGEST) return undefined;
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
