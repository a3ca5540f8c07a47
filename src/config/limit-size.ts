import type { z } from "zod";
import { InputError } from "../errors.js";
import { ANGLE_UNITS, LENGTH_UNITS } from "../ingest/decode/units.js";
import { type Axis, type AxisRow, axisRow, UNITS, type Unit, unitOf } from "../model/axes.js";
import { parsed } from "./values.js";

export interface LimitSize {
  /** In metres, degrees or times, if a unit was written. */
  size: number;
  unit?: Unit;
}

const FACTORS: Record<Unit, Map<string, number>> = {
  m: LENGTH_UNITS,
  deg: ANGLE_UNITS,
  ratio: new Map([
    ["x", 1],
    ["×", 1],
  ]),
};
const UNIT_WORDS: Record<Unit, string> = { m: "a length", deg: "an angle", ratio: "a ratio" };
const USUAL_AXIS: Partial<Record<Unit, Axis>> = { m: "horizontal", deg: "heading" };

export function parseSize(written: number | string): LimitSize | undefined {
  const [, amount, sign] = /^\+?([\d.]+(?:e[+-]?\d+)?) ?(\D*)$/.exec(String(written).trim().toLowerCase()) ?? [];
  const size = Number(amount);
  if (!(size > 0 && size < Infinity)) return undefined;
  if (sign === "") return { size };
  for (const unit of UNITS) {
    const factor = FACTORS[unit].get(sign);
    // Rounded, or 57 cm would be 0.5700000000000001 m.
    if (factor !== undefined) return { size: Number((size * factor).toPrecision(15)), unit };
  }
  return undefined;
}

/** A bare number, a size with its unit as it was written, or "none". */
export const writtenLimit: z.ZodType<number | string> = parsed(
  "a positive number of metres, a size with its unit such as 57cm, 1.5deg or 3x, or none",
  (value) => {
    if (value === "none") return value;
    if (typeof value !== "number" && typeof value !== "string") return undefined;
    const found = parseSize(value);
    return found?.unit === undefined ? found?.size : value;
  },
);

interface AxisChoice {
  /** The limit's own axis, if it names one. */
  own?: Axis;
  /** The axes that `axis` asks for, and those that rules name. */
  asked: Axis[];
  named: Axis[];
  extra: AxisRow[];
}

/** The axis that a limit is on. Throws, naming `place`, where its unit does not fit or could be either of two. */
export function axisOfLimit({ size, unit }: LimitSize, { own, asked, named, extra }: AxisChoice, place: string): Axis {
  if (own !== undefined) {
    const needed = unitOf(own, extra);
    if (unit === undefined || unit === needed) return own;
    throw new InputError(
      `${place}: expected ${UNIT_WORDS[needed]} for the axis ${own}, and found ${UNIT_WORDS[unit]}.`,
    );
  }
  if (unit !== undefined) {
    const axis = [...asked, ...named].find((each) => unitOf(each, extra) === unit) ?? USUAL_AXIS[unit];
    if (axis !== undefined) return axis;
    throw new InputError(`${place}: no watched axis is a ratio. Name one, such as protection-level or sigma, as axis.`);
  }
  const [first] = asked;
  const firstUnit = unitOf(first, extra);
  if (firstUnit === "m") return first;
  // An axis with a limit of its own needs no other, so a number beside it may well be an alert limit in metres.
  const needsNone = axisRow(first)?.limit !== undefined;
  const other = asked.find((axis) => unitOf(axis, extra) !== firstUnit) ?? (needsNone ? USUAL_AXIS.m : undefined);
  if (other === undefined) return first;
  const [one, another] = [first, other].map(
    (axis) => `${size}${unitOf(axis, extra).replace("ratio", "x")} for ${axis}`,
  );
  throw new InputError(`${place}: ${size} could be meant in either of two units. Write ${one}, or ${another}.`);
}
