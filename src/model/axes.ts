/** One thing that can be watched. */
export interface AxisRow {
  name: string;
  unit: "m" | "deg" | "ratio";
  /** The setting that says which side of a signed error is watched. */
  sign: "errorSign" | "offsetSign";
  /** The axis that it helps to make up, and which is no sounder than it is. */
  partOf?: string;
  /** The column or key that holds it. An axis with none comes from one of the forms of a position error. */
  column?: string;
}

/** Every axis. A sample is valid if it has the first. */
export const AXIS_TABLE = [
  { name: "horizontal", unit: "m", sign: "errorSign" },
  { name: "lateral", unit: "m", sign: "offsetSign", partOf: "horizontal" },
  { name: "longitudinal", unit: "m", sign: "offsetSign", partOf: "horizontal" },
] as const satisfies AxisRow[];

export type Axis = (typeof AXIS_TABLE)[number]["name"];

export const axisRows = (): readonly (AxisRow & { name: Axis })[] => AXIS_TABLE;

export const axisNames = (): Axis[] => axisRows().map(({ name }) => name);

export const axisRow = (axis: Axis): AxisRow => axisRows().find(({ name }) => name === axis) as AxisRow;

/** The axes that the pipe carries in order to watch some, in the table's order. */
export const carriedAxes = (watched: readonly string[]): Axis[] =>
  axisRows()
    .filter(({ name, partOf }, i) => i === 0 || watched.includes(name) || watched.includes(partOf ?? ""))
    .map(({ name }) => name);
