const MISSING = /^(|nan|-nan|null|none|nil|na|n\/a|#n\/a|-)$/i;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** A finite number; NaN for a value that is missing; undefined for one that is neither. Nothing is read as zero. */
export function readNumber(value: unknown): number | undefined {
  if (typeof value === "number") return Math.abs(value) === Infinity ? undefined : value;
  if (value === null || value === undefined) return Number.NaN;
  if (typeof value !== "string") return undefined;
  const text = value.trim();
  if (DECIMAL.test(text)) return readNumber(Number(text));
  return MISSING.test(text) ? Number.NaN : undefined;
}
