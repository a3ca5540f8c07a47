import { z } from "zod";
import { InputError, quoted } from "../errors.js";
import { parseName } from "../ingest/decode/field-names.js";
import { ANGLE_UNITS } from "../ingest/decode/units.js";
import { type Axis, type AxisRow, axisRow, axisRows, POSITION_AXES, UNITS } from "../model/axes.js";
import { oneOf, positive, text } from "./values.js";

const MOST_EXTRA = 20;

export const axisName: z.ZodType<Axis> = z.string({ error: "the name of an axis" });

const extraAxis = z
  .strictObject(
    {
      name: z
        .string({ error: "a name" })
        .regex(/^[a-z][\w-]{0,39}$/i, { error: "a name of up to 40 letters, digits, dashes and underscores" })
        .refine((name) => !axisRow(name) && !(name in {}), { error: "a name that is not taken" }),
      column: text.optional(),
      box: z.record(z.string(), positive("the axis's unit"), { error: "a limit for each of some axes" }).optional(),
      per: text.optional(),
      unit: oneOf(UNITS).optional(),
    },
    { error: "name and column, and perhaps per or unit; or name and box" },
  )
  .refine(
    ({ column, box, per, unit }) =>
      box ? Object.keys(box).length > 0 && (column ?? per ?? unit) === undefined : column !== undefined,
    { error: "a column, or else a box of some axes and nothing more" },
  );

export const extraAxes = z
  .array(extraAxis, { error: "a list of axes, each with name and column" })
  .max(MOST_EXTRA, { error: `at most ${MOST_EXTRA} axes` })
  .refine((rows) => new Set(rows.map(({ name }) => name)).size === rows.length, {
    error: "a different name for each axis",
  });

/** The rows of a fleet's own axes, each with its unit. */
export const extraRowsOf = (written: z.infer<typeof extraAxes> = []): AxisRow[] =>
  written.map(({ unit, ...row }) => {
    const plain = written.flatMap(({ name, box }): AxisRow[] => (box ? [] : [{ name, unit: "m" }]));
    for (const axis in row.box) knownAxis(axis, plain, `extra-axes, the box ${quoted(row.name)}`);
    if (row.column === undefined) return { ...row, unit: "ratio", limit: 1 };
    const isAngle = ANGLE_UNITS.has(parseName(row.column).unit ?? "");
    return { ...row, unit: row.per === undefined ? (unit ?? (isAngle ? "deg" : "m")) : "ratio" };
  });

export function knownAxis(axis: Axis, extra: AxisRow[], place: string): Axis {
  const known = axisRows(extra).map(({ name }) => name);
  if (known.includes(axis)) return axis;
  throw new InputError(`${place}: expected one of ${known.join(", ")}, and found ${quoted(axis)}.`);
}

/** The axes that the setting `axis` asks for, or else the usual and the fleet's own. */
export const askedAxes = (written: Axis[] | undefined, extra: AxisRow[]): Axis[] =>
  written?.map((axis) => knownAxis(axis, extra, "--axis")) ?? [...POSITION_AXES, ...extra.map(({ name }) => name)];
