import type { PoseSide } from "../../model/pose.js";
import { ANGLE_UNITS, AREA_UNITS, LENGTH_UNITS, SPEED_UNITS, TIME_UNITS } from "./units.js";

/** What a column or a JSON key can mean. The values index a record's slots. */
export const Role = {
  vehicle: 0,
  context: 1,
  release: 2,
  unit: 3,
  time: 4,
  lat: 5,
  lon: 6,
  error: 7,
  lateral: 8,
  longitudinal: 9,
  "truth.x": 10,
  "truth.y": 11,
  "estimate.x": 12,
  "estimate.y": 13,
  "truth.lat": 14,
  "truth.lon": 15,
  "estimate.lat": 16,
  "estimate.lon": 17,
  speed: 18,
  odometer: 19,
  vertical: 20,
  heading_error: 21,
  "truth.z": 22,
  "estimate.z": 23,
  "truth.heading": 24,
  "estimate.heading": 25,
  protection_level: 26,
  sigma: 27,
  "sigma.x": 28,
  "sigma.y": 29,
  "variance.x": 30,
  "variance.y": 31,
  covariance: 32,
} as const;
export type RoleName = keyof typeof Role;
export const ROLE_NAMES = Object.keys(Role) as RoleName[];

/** A set of roles is bits. The measures, which are the roles from `speed` on and a fleet's own columns, share one. */
export const bitOf = (role: number): number => 1 << Math.min(role, Role.speed);

export const rolesIn = (fields: (Field | null)[]): number =>
  fields.reduce((roles, field) => (field ? roles | bitOf(field.role) : roles), 0);

export const isPositionError = (role: number): boolean => role >= Role.error && role < Role.speed;

export const isTravel = (role: number): boolean => role === Role.speed || role === Role.odometer;

/** Whether an error on some watched axis is made from it. */
export const isErrorField = (field: Pick<Field, "role" | "isAside"> | null): boolean =>
  field !== null && field.role >= Role.error && !field.isAside;

/** The measures that the watched axes need. `own` has those that the settings name, with the roles that they get. */
export interface WantedMeasures {
  roles: ReadonlySet<number>;
  /** Those of them that are only passed on. */
  aside: ReadonlySet<number>;
  own: { path: string; role: number; units: Map<string, number> }[];
}

export interface Field {
  role: number;
  /** As the user wrote it. */
  name: string;
  /** Metres, seconds or degrees per unit, if the unit is known. */
  factor: number | null;
  /** The units that it could have. */
  units: Map<string, number>;
  /** Of two fields with one role, the lower rank is read. */
  rank: number;
  /** It counts seconds from the start of the GPS week, unless it is too large for that. */
  isTimeOfWeek?: boolean;
  /** It runs anticlockwise from east or x, where a heading runs clockwise from north or y. */
  isYaw?: boolean;
  /** How a table's times were read, where they come ready in seconds. */
  reading?: string;
  /** It only measures the driving, or is only passed on, so a value that cannot be read is unknown and no fault. */
  isAside?: boolean;
  /** Why the field's values cannot be used. */
  problem?: string;
}

export interface FieldOptions {
  /** The one field to read errors from. */
  column: string | null;
  /** A fleet's own names or paths. A role that is mapped is looked for nowhere else. */
  fields: Partial<Record<RoleName, { path: string; unit?: string }>>;
  /** For lengths, and for times, whose names give no unit. A time unit of "none" leaves times unread. */
  unit: string | null;
  timeUnit: string | null;
  measures: WantedMeasures;
  /** The input holds only this side's poses, so a bare `x` is that side's. */
  side?: PoseSide;
  /** Of the position, only this part is watched, so it is enough by itself. */
  loneOffset?: number;
}

const UNITS_BY_NAME: [RegExp, Map<string, number>][] = [
  [/^time$/, TIME_UNITS],
  [/^speed$/, SPEED_UNITS],
  [/\b(lat|lon)$|heading/, ANGLE_UNITS],
  [/variance/, AREA_UNITS],
];

export const unitsOf = (role: number): Map<string, number> =>
  UNITS_BY_NAME.find(([names]) => names.test(ROLE_NAMES[role]))?.[1] ?? LENGTH_UNITS;

/** For the two sides of a ratio, and for a number that is watched as it is. */
export const ANY_UNITS = new Map([...LENGTH_UNITS, ...ANGLE_UNITS]);

/** A record of one side holds no error, and nothing of the other side. */
export const isOfSide = (role: number, side: PoseSide): boolean =>
  ROLE_NAMES[role]?.match(/^(truth|estimate)\./) ? ROLE_NAMES[role].startsWith(side) : !isPositionError(role);
