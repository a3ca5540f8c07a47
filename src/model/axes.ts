export const UNITS = ["m", "deg", "ratio"] as const;
export type Unit = (typeof UNITS)[number];

/** What follows a figure in a sentence. */
export const UNIT_SIGNS: Record<Unit, string> = { m: " m", deg: "°", ratio: "×" };

export type Box = Record<string, number>;

/** One thing that can be watched. */
export interface AxisRow {
  name: string;
  unit: Unit;
  /** The axis that it helps to make up, and which is no sounder than it is. */
  partOf?: string;
  /** The column or key that holds it. An axis with none comes from one of the forms of a position error. */
  column?: string;
  /** The column that it is divided by: what the vehicle claims of its own error. */
  per?: string;
  /** For a box: the limit of each of its axes. Its value is the largest share of those. */
  box?: Box;
  /** For a stream that no rule gives one. */
  limit?: number;
}

/** The axes that need no setting. The config file's `extra-axes` are further rows. */
export const AXIS_TABLE = [
  { name: "horizontal", unit: "m" },
  { name: "lateral", unit: "m", partOf: "horizontal" },
  { name: "longitudinal", unit: "m", partOf: "horizontal" },
  { name: "vertical", unit: "m", column: "vertical" },
  { name: "heading", unit: "deg", column: "heading_error" },
  { name: "protection-level", unit: "ratio", column: "error", per: "protection_level", limit: 1 },
  { name: "sigma", unit: "ratio", column: "error", per: "sigma" },
] as const satisfies AxisRow[];

export type Axis = (typeof AXIS_TABLE)[number]["name"] | (string & {});

export const axisRows = (extra: readonly AxisRow[] = []): readonly AxisRow[] => [...AXIS_TABLE, ...extra];

export const axisRow = (axis: Axis, extra?: readonly AxisRow[]): AxisRow | undefined =>
  axisRows(extra).find(({ name }) => name === axis);

export const boxOf = (axis: Axis, extra: readonly AxisRow[]): Box | undefined => axisRow(axis, extra)?.box;

export const unitOf = (axis: Axis, extra: readonly AxisRow[]): Unit => axisRow(axis, extra)?.unit ?? "m";

/** The horizontal error and its parts. They are watched by default, and are valid or invalid together. */
export const POSITION_AXES: readonly Axis[] = axisRows().flatMap(({ name, column }) => (column ? [] : name));

/** Of some axes, those that have a column of their own, and so may be valid or invalid alone. */
export const columnAxes = (axes: readonly Axis[]): Axis[] => axes.filter((axis) => !POSITION_AXES.includes(axis));

/** The axes that the pipe carries in order to watch some: the horizontal error, any of its parts, and then the rest. */
export const carriedAxes = (watched: readonly Axis[]): Axis[] => [
  ...POSITION_AXES.filter((axis, i) => i === 0 || watched.includes(axis) || watched.includes(POSITION_AXES[0])),
  ...columnAxes(watched),
];

/** Whether an axis is a multiple of the horizontal error, and so says nothing new while that is stuck. */
export const isOfHorizontal = (axis: Axis): boolean => axisRow(axis)?.column === "error";

/** An angle from -180 to 180 degrees. A diverged one stays as it is. */
export const wrapped = (degrees: number): number =>
  Math.abs(degrees) > 180 && Number.isFinite(degrees) ? degrees - 360 * Math.round(degrees / 360) : degrees;

/** The significant digits, three or more, at which a value does not read as a limit that it differs from. */
export function digitsApart(value: number, limit: number | null): number {
  let digits = 3;
  while (limit !== null && value !== limit && value.toPrecision(digits) === limit.toPrecision(digits)) digits++;
  return digits;
}
