// The values of a table of errors that take more than one cell, or more than a message's rules, to read.
import { Ambiguity, BadMessage } from "../decode/bad-message.js";
import { type Field, Role } from "../decode/fields.js";
import { readNumber } from "../decode/number.js";
import type { DecodeOptions } from "../decode/options.js";
import { TIME_UNITS } from "../decode/units.js";
import { type Clock, clockOf, describeClock } from "./clock.js";
import { type Hemispheres, hemispheresOf } from "./hemispheres.js";
import type { Cell } from "./rows.js";
import { type Head, stemOf, timeCandidates } from "./time-columns.js";

/** Puts the time, and signed degrees, each in one cell of a row. */
export class SplitValues {
  /** The table's fields, of which one at most is the time. */
  readonly fields: (Field | null)[];
  /** The columns that it reads. */
  readonly columns: number[] = [];
  private readonly clock: Clock | undefined;
  private readonly places: { own: number[]; hemispheres: Hemispheres }[] = [];

  constructor(head: Head, given: (Field | null)[], options: DecodeOptions, partition: Map<string, string>) {
    const withRole = (role: number): number[] =>
      given.flatMap((field, i) => (field?.role === role ? i : [])).sort((a, b) => rankOf(a) - rankOf(b));
    const rankOf = (i: number): number => given[i]?.rank ?? 0;
    const named = withRole(Role.time);
    const found = options.fields.time ? [] : timeCandidates(head, false).filter((i) => given[i] === null);
    // A date is the time only where there is nothing finer.
    const candidates = [...named.filter((i) => stemOf(head.names[i]) !== "date"), ...found, ...named];
    const clock = clockOf(head, candidates, { ...options, mappedUnit: options.fields.time?.unit, partition });
    this.fields = given.map((field) => (clock && field?.role === Role.time ? null : field));
    if (clock) {
      const [own] = clock.columns;
      const field = { role: Role.time, rank: 0, name: head.names[own], units: TIME_UNITS, factor: null, ...given[own] };
      const isReady = clock.how !== null || (given[own] === null && clock.kind !== "unstated");
      const reading = isReady || clock.unset !== undefined ? describeClock(clock, head.names) : undefined;
      if (given[own] === null) field.factor = TIME_UNITS.get(options.timeUnit ?? "") ?? null;
      if (isReady) this.clock = clock;
      this.fields[own] = isReady ? { ...field, factor: 1, problem: undefined, reading } : { ...field, reading };
      this.columns.push(...clock.columns);
    }
    for (const role of [Role.lat, Role["truth.lat"], Role["estimate.lat"]]) {
      const own = [role, role + 1].flatMap((each) => withRole(each)[0] ?? []);
      const hemispheres = own.length === 2 ? hemispheresOf(head.rows, own[0], own[1]) : undefined;
      if (hemispheres === undefined) continue;
      this.places.push({ own, hemispheres });
      this.columns.push(...hemispheres.columns);
    }
  }

  get isNeeded(): boolean {
    return this.clock !== undefined || this.places.length > 0;
  }

  /** What cannot be read is left as text, for the reader of the record to report while it keeps the error. */
  join(cells: Cell[], sentinels: number[]): void {
    for (const { own, hemispheres } of this.places)
      for (const [coordinate, i] of own.entries()) {
        const value = readNumber(cells[i]);
        if (value && !sentinels.includes(value)) cells[i] = hemispheres.degreesIn(cells, coordinate, value);
      }
    if (this.clock === undefined) return;
    const { columns } = this.clock;
    try {
      cells[columns[0]] = this.clock.timeIn(cells);
    } catch (error) {
      if (!(error instanceof BadMessage) || error instanceof Ambiguity) throw error;
      cells[columns[0]] = `(${columns.map((i) => cells[i]).join(", ")})`;
    }
  }
}
