import { type Field, Role, type RoleName } from "./fields.js";
import type { Slots } from "./slots.js";
import type { Tracks } from "./tracks.js";

/** A plain proto3 number that is not on the wire: it was never set, or it was exactly 0. */
export const LEFT_OFF = Symbol("left off");

export const orZero = (value: unknown): unknown => (value === LEFT_OFF ? 0 : value);

const PAIRS: [RoleName, RoleName][] = [
  ["lat", "lon"],
  ["lateral", "longitudinal"],
  ["truth.x", "truth.y"],
  ["estimate.x", "estimate.y"],
  ["truth.lat", "truth.lon"],
  ["estimate.lat", "estimate.lon"],
  ["truth.z", "estimate.z"],
  ["truth.heading", "estimate.heading"],
  ["sigma.x", "sigma.y"],
  ["variance.x", "variance.y"],
];
const SIBLINGS = new Map<number, number>(
  PAIRS.flatMap(([one, other]) => [
    [Role[one], Role[other]],
    [Role[other], Role[one]],
  ]),
);

/** An offset of 0 is a perfect one, so one that stays off for more records in a row than this is not being measured. */
const MOST_ZERO_OFFSETS = 10;

type LoneOffsets = Tracks<{ records: number }>;

/** Decides what a record's left-off numbers are: missing, but 0 beside the other half of a pair. */
export class LeftOffFields {
  /** Those of the record in hand. */
  readonly fields: Field[] = [];

  /** Fills the slots that no field on the wire has taken. */
  fill(slots: Slots, vehicle: string, loneOffsets: LoneOffsets): void {
    const { fields } = this;
    if (slots.holds(Role.lateral) && slots.holds(Role.longitudinal)) loneOffsets.delete(vehicle);
    if (fields.length === 0) return;
    const unfilled = fields.filter(({ role }) => !slots.holds(role));
    const values = unfilled.map(({ role }) => (this.isZero(role, slots, vehicle, loneOffsets) ? 0 : null));
    for (const [i, field] of unfilled.entries()) slots.set(field, values[i]);
  }

  private isZero(role: number, slots: Slots, vehicle: string, loneOffsets: LoneOffsets): boolean {
    // A numbered context is like an enum, whose 0 has a name.
    if (role === Role.context) return true;
    const sibling = SIBLINGS.get(role);
    if (sibling === undefined || !slots.holds(sibling) || slots.values[sibling] === null) return false;
    if (role !== Role.lateral && role !== Role.longitudinal) return true;
    return ++loneOffsets.open(vehicle).records <= MOST_ZERO_OFFSETS;
  }
}
