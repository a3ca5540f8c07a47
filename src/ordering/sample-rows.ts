// A sample's numbers by field. Samples move as columns, of which only those in use exist. A row has every field, and is
// for the rare sample that is out of order, and for storage.
import type { Axis } from "../model/axes.js";
import type { SampleColumns } from "../model/sample-batch.js";

export const TIME = 0;
export const TIME_SOURCE = 1;
/** An index into the owner's list of contexts, or -1. */
export const CONTEXT = 2;
const FRAME = 3;
const LAT_OR_X = 4;
const LON_OR_Y = 5;
const SPEED = 6;
const ODOMETER = 7;
/** From here there is a field for each axis, and then a last one for the number of the sample's row in a recording. */
export const ERRORS = 8;

export const rowWidth = (axes: readonly string[]): number => ERRORS + axes.length + 1;

/** What a field holds for a sample that has no such value. */
export const absentValue = (field: number): number =>
  field === CONTEXT ? -1 : field > TIME && field < SPEED ? 0 : Number.NaN;

export type ColumnsByField = (Float64Array | undefined)[];

/** Contexts are left out, since each owner numbers them in its own way. */
export function columnsOf(samples: SampleColumns, axes: readonly Axis[], keepsPositions = true): ColumnsByField {
  const columns: ColumnsByField = new Array(rowWidth(axes)).fill(undefined);
  columns[TIME] = samples.time;
  columns[TIME_SOURCE] = samples.timeSource;
  if (samples.hasPositions && keepsPositions) columns.splice(FRAME, 3, samples.frame, samples.latOrX, samples.lonOrY);
  if (samples.hasTravel) columns.splice(SPEED, 2, samples.speed, samples.odometer);
  for (let axis = 0; axis < axes.length; axis++) columns[ERRORS + axis] = samples.errors[axes[axis]];
  columns[ERRORS + axes.length] = samples.rows ?? undefined;
  return columns;
}

/** Makes some columns, of `length` samples, those of an empty set of samples. */
export function setColumns(
  samples: SampleColumns,
  axes: readonly Axis[],
  columns: ColumnsByField,
  length: number,
): void {
  const column = (field: number): Float64Array => columns[field] ?? new Float64Array(length).fill(absentValue(field));
  samples.length = length;
  samples.time = column(TIME);
  samples.timeSource = column(TIME_SOURCE);
  samples.hasPositions = columns[FRAME] !== undefined;
  if (samples.hasPositions) {
    samples.frame = column(FRAME);
    samples.latOrX = column(LAT_OR_X);
    samples.lonOrY = column(LON_OR_Y);
  }
  samples.hasTravel = (columns[SPEED] ?? columns[ODOMETER]) !== undefined;
  if (samples.hasTravel) {
    samples.speed = column(SPEED);
    samples.odometer = column(ODOMETER);
  }
  samples.errors.horizontal = column(ERRORS);
  for (let axis = 1; axis < axes.length; axis++)
    if (columns[ERRORS + axis] !== undefined) samples.errors[axes[axis]] = column(ERRORS + axis);
  samples.rows = columns[ERRORS + axes.length] ?? null;
}

export function toRow(columns: ColumnsByField, i: number, row: Float64Array): void {
  for (let field = 0; field < columns.length; field++) row[field] = columns[field]?.[i] ?? absentValue(field);
}

/** The error by which a row is known again: its first that is valid, or NaN. */
export function firstError(rows: Float64Array, at: number, width: number): number {
  let field = ERRORS;
  while (Number.isNaN(rows[at + field]) && field + 2 < width) field++;
  return rows[at + field];
}

export function dropPositions(rows: Float64Array, width: number): Float64Array {
  for (let at = 0; at < rows.length; at += width) rows.fill(0, at + FRAME, at + SPEED);
  return rows;
}

/** A live sample has no row number, so none is stored. */
const NUMBER = "";

export const toStored = (rows: Float64Array, axes: readonly string[]): Float64Array =>
  withAxes(rows, ERRORS, [...axes, NUMBER], axes, Number.NaN);

export const fromStored = (rows: Float64Array, stored: readonly string[], axes: readonly string[]): Float64Array =>
  withAxes(rows, ERRORS, stored, [...axes, NUMBER], Number.NaN);

/** Rows that end in a number for each of some axes, laid out for others. An axis that they lack is `missing`. */
export function withAxes(
  rows: Float64Array,
  head: number,
  from: readonly string[],
  to: readonly string[],
  missing: number,
): Float64Array {
  if (rows.length === 0 || from.join() === to.join()) return rows;
  const [before, after] = [head + from.length, head + to.length];
  const laidOut = new Float64Array((rows.length / before) * after).fill(missing);
  for (let field = 0; field < after; field++) {
    const old = field < head ? field : head + from.indexOf(to[field - head]);
    if (field >= head && old < head) continue;
    for (let row = 0; row * before < rows.length; row++) laidOut[row * after + field] = rows[row * before + old];
  }
  return laidOut;
}

/** Samples that are next to each other in their vehicle's order: those at `indices[from]` to before `indices[to]`. */
export interface ColumnRun {
  columns: ColumnsByField;
  /** The fields in use besides those that every sample has. */
  extras: number[];
  indices: Int32Array;
  from: number;
  to: number;
}

export const COMMON_FIELDS = [TIME, TIME_SOURCE, CONTEXT, ERRORS];

export const extrasOf = (columns: ColumnsByField): number[] =>
  [...columns.keys()].filter((field) => columns[field] !== undefined && !COMMON_FIELDS.includes(field));
