// The kinds of value that settings take. Each accepts text, as flags and variables give it, and YAML's own types.
import parseDuration from "parse-duration";
import { z } from "zod";
import type { Span } from "../model/span.js";

const asNumber = (value: unknown): unknown =>
  typeof value === "string" && /^\s*[+-]?[\d.]+(e[+-]?\d+)?\s*$/i.test(value) ? Number(value) : value;

export function number(expected: string, accepts: (value: number) => boolean): z.ZodType<number> {
  return z.preprocess(asNumber, z.number({ error: expected }).refine(accepts, { error: expected }));
}

export const positive = (unit: string): z.ZodType<number> =>
  number(`a positive number of ${unit}`, (value) => value > 0);

export const maxRatio: z.ZodType<number> = number("a ratio over 1, such as 1.25", (value) => value > 1);

export const shareOrPercent: z.ZodType<number> = parsed("a share from 0 to 1, such as 0.95 or 95%", (value) => {
  // Dividing 99.9 by 100 would not give 0.999.
  const share = asNumber(typeof value === "string" ? value.replace(/ ?%\s*$/, "e-2") : value);
  return typeof share === "number" && share >= 0 && share <= 1 ? share : undefined;
});

export const whole = (least: number, most: number): z.ZodType<number> =>
  number(
    `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );

export const text: z.ZodType<string> = z
  .union([z.string(), z.number().transform(String)], { error: "text" })
  .refine((value) => value.trim() !== "", { error: "text that is not empty" });

export const flag: z.ZodType<boolean> = z.union([z.boolean(), z.stringbool()], { error: "true or false" });

export const oneOf = <const T extends readonly string[]>(choices: T): z.ZodType<T[number]> =>
  z.enum(choices, { error: `one of ${choices.join(", ")}` });

/** A YAML list, a repeated flag, or text with commas. A comma between digits is a decimal comma, not a separator. */
export function listOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const split = (entry: unknown): unknown[] =>
    typeof entry === "string" ? entry.split(/(?<!^\d+),|,(?!\d)/).map((part) => part.trim()) : [entry];
  return z.preprocess((value) => [value].flat().flatMap(split), z.array(item).min(1, { error: "at least one value" }));
}

// parse-duration alone reads "1,5h" as 15 hours, and guesses at much else.
const SPAN = /^(\d+(?:\.\d+)?(?:e\d+)?) ?(samples|ms|s|m|min|h|d|w|y)$/;

function parseSpan(value: unknown): Span | undefined {
  const [, amount, unit] = SPAN.exec(String(value).trim()) ?? [];
  const count = Number(amount);
  if (!(count > 0 && count < 1e18)) return undefined;
  const label = amount + unit;
  if (unit === "samples") return Number.isInteger(count) ? { label, unit, amount: count } : undefined;
  return { label, unit: "seconds", amount: (count * (parseDuration(`1${unit}`) as number)) / 1000 };
}

export function parsed<T>(expected: string, parse: (value: unknown) => T | undefined): z.ZodType<T> {
  return z.unknown().transform((value, context) => {
    const result = parse(value);
    if (result === undefined) context.issues.push({ code: "custom", message: expected, input: value });
    return result as T;
  });
}

const SPAN_EXAMPLES = "a driving time such as 100h or 30d, or a count such as 100000samples";

export const span: z.ZodType<Span> = parsed(SPAN_EXAMPLES, parseSpan);

const DISTANCE = /^(\d+(?:\.\d+)?(?:e\d+)?) ?(km|mi)$/;
const METRES_IN = { km: 1000, mi: 1609.344 };

function parsePeriod(value: unknown): Span | undefined {
  const [, amount, unit] = DISTANCE.exec(String(value).trim()) ?? [];
  if (unit === undefined) return parseSpan(value);
  const metres = Number(amount) * METRES_IN[unit as keyof typeof METRES_IN];
  return metres > 0 && metres < 1e21 ? { label: amount + unit, unit: "meters", amount: metres } : undefined;
}

export const period: z.ZodType<Span> = z
  .unknown()
  .refine((value) => !/^[\d.e]+ ?m$/.test(String(value).trim()), {
    error: "min for minutes, or km for a distance, since m is ambiguous",
  })
  .pipe(
    parsed(
      "a driving time such as 100h or 30d, a distance such as 100000km or 60000mi, or a count such as 100000samples",
      parsePeriod,
    ),
  );

export const spanOrAll: z.ZodType<Span | null> = parsed(`${SPAN_EXAMPLES}, or all`, (value) =>
  value === "all" ? null : parseSpan(value),
);

export const spanOrZero: z.ZodType<Span | null> = parsed(`${SPAN_EXAMPLES}, or 0`, (value) =>
  /^0 ?[a-z]*$/.test(String(value)) ? null : parseSpan(value),
);

export const seconds: z.ZodType<number> = parsed("a time such as 500ms, 30s or 2h", (value) => {
  const found = parseSpan(value);
  return found?.unit === "seconds" ? found.amount : undefined;
});

export const signedSeconds: z.ZodType<number> = parsed("a time with its unit, such as 120ms, -18s or 2h", (value) => {
  const [, sign, size] = /^([+-]?)(.*)$/s.exec(String(value).trim()) as string[];
  if (/^0+(\.0*)? ?(ms|s|min|h)?$/.test(size)) return 0;
  const found = parseSpan(size);
  return found?.unit === "seconds" ? (sign === "-" ? -found.amount : found.amount) : undefined;
});

/** A YAML list, or text with commas. */
const partsOf = (value: unknown): string[] =>
  String(value)
    .split(",")
    .map((part) => part.trim());

export const leverArm: z.ZodType<number[]> = parsed(
  "metres forward, left and perhaps up, with decimal points, such as 1.2,-0.3",
  (value) => {
    const parts = partsOf(value).map(asNumber);
    const isLength = (part: unknown): part is number => typeof part === "number" && Math.abs(part) < 1e4;
    return [2, 3].includes(parts.length) && parts.every(isLength) ? parts : undefined;
  },
);

export const axisOrder: z.ZodType<string[]> = parsed(
  "x, y and z in any order and with any signs, such as y,x,-z",
  (value) => {
    const parts = partsOf(value);
    return parts
      .map((part) => part.replace(/^-/, ""))
      .sort()
      .join() === "x,y,z"
      ? parts
      : undefined;
  },
);
