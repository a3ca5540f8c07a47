import { quoted } from "../../errors.js";
import type { PoseSide } from "../../model/pose.js";
import { unitDoubt } from "./heading-unit.js";
import { poseKey } from "./pose-names.js";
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

const isPositionError = (role: number): boolean => role >= Role.error && role < Role.speed;

const isTravel = (role: number): boolean => role === Role.speed || role === Role.odometer;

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

const TIMES_OF_WEEK = "gps_tow tow time_of_week gps_time_of_week gps_sow sow seconds_of_week gps_seconds";

const SIDES = { truth: "truth true gt ground_truth groundtruth reference ref", estimate: "estimate estimated est" };
const COORDINATES = {
  x: "x",
  y: "y",
  lat: "lat latitude",
  lon: "lon lng long longitude",
  z: "z alt altitude height",
  heading: "heading yaw",
};

const poseNames = (side: string, coordinate: string): string =>
  side
    .split(" ")
    .flatMap((first) => coordinate.split(" ").flatMap((second) => [`${first}_${second}`, `${second}_${first}`]))
    .join(" ");

/** The names that work with no mapping, the most telling first. */
const COMMON_NAMES: Record<string, string> = {
  vehicle: "vehicle vehicle_id vehicleid vehicle_name vin car_id car robot_id device_id",
  context: "context driving_context scenario road_type",
  release: "release software_release software_version sw_version",
  unit: "unit units error_unit",
  time: `time timestamp time_stamp ts stamp header_stamp datetime date_time time_utc timestamp_utc utc epoch unix_time gps_time ${TIMES_OF_WEEK} t date`,
  error:
    "error horizontal_error error_horizontal position_error localization_error localisation_error pos_error haversine_error horizontal err",
  lat: "lat latitude position_lat position_latitude",
  lon: "lon lng longitude position_lon position_longitude",
  lateral: "lateral lateral_error error_lateral lateral_err cross_track_error cross_track",
  longitudinal: "longitudinal longitudinal_error error_longitudinal longitudinal_err along_track_error along_track",
  speed: "speed vehicle_speed ground_speed ego_speed velocity",
  odometer: "odometer odo",
  vertical: "vertical vertical_error error_vertical vertical_err height_error altitude_error up_error",
  heading_error: "heading_error error_heading heading_err yaw_error",
  protection_level: "protection_level horizontal_protection_level hpl",
  sigma: "sigma horizontal_sigma sigma_horizontal estimate_sigma",
  "sigma.x": "sigma_x sigma_east sde std_x estimate_sigma_x",
  "sigma.y": "sigma_y sigma_north sdn std_y estimate_sigma_y",
  "variance.x": "variance_x var_x cov_xx covariance_xx",
  "variance.y": "variance_y var_y cov_yy covariance_yy",
  covariance: "covariance position_covariance pose_covariance estimate_covariance",
  ...Object.fromEntries(
    Object.entries(SIDES).flatMap(([side, sides]) =>
      Object.entries(COORDINATES).map(([key, keys]) => [`${side}.${key}`, poseNames(sides, keys)]),
    ),
  ),
};

const BY_NAME = new Map<string, Pick<Field, "role" | "rank">>(
  Object.entries(COMMON_NAMES).flatMap(([role, names]) =>
    names.split(" ").map((name, i) => [name, { role: Role[role as RoleName], rank: i + 1 }]),
  ),
);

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

const isUnit = (word: string): boolean => LENGTH_UNITS.has(word) || TIME_UNITS.has(word) || ANGLE_UNITS.has(word);

/** "Lateral Error (cm)", "lateralErrorCm" and "lateral_error_in_cm" all have the stem lateral_error and the unit cm. */
export function parseName(name: string): { stem: string; unit: string | null } {
  const text = name
    .slice(0, 256)
    .normalize()
    .replace(/([a-z\d])([A-Z])/g, "$1_$2")
    .toLowerCase();
  const bracketed = /[([]([^()[\]\d][^()[\]]*)[)\]]\s*$/.exec(text);
  const words = text
    .slice(0, bracketed?.index)
    .split(/[^\p{L}\d°]+/u)
    .filter(Boolean);
  const unit = bracketed?.[1].trim() ?? (words.length > 1 && isUnit(words[words.length - 1]) ? words.pop() : null);
  if (unit && words.at(-1) === "in") words.pop();
  return { stem: words.join("_"), unit: unit || null };
}

/** The same for a speed, whose unit may be two words, as in "speed_km_h". In other names those are no unit. */
function parseSpeedName(name: string): ReturnType<typeof parseName> {
  const { stem, unit } = parseName(name);
  const whole = unit === null ? stem : `${stem}_${unit}`;
  const [, start, end] = /^(.+?)_(?:in_)?((?:[kcm]?m|ft)(?:_per_|[_/ ])?[sh]|[a-z]+)$/.exec(whole) ?? [];
  const spelled = end?.replace(/_per_|[_/ ]/, "");
  return SPEED_UNITS.has(spelled) ? { stem: start, unit: spelled } : { stem, unit };
}

/** The role that a name has with no mapping. */
export function commonRole(name: string): Pick<Field, "role" | "rank"> | undefined {
  const asSpeed = BY_NAME.get(parseSpeedName(name).stem);
  return asSpeed?.role === Role.speed ? asSpeed : BY_NAME.get(parseName(name).stem);
}

/** A record of one side holds no error, and nothing of the other side. */
export const isOfSide = (role: number, side: PoseSide): boolean =>
  ROLE_NAMES[role]?.match(/^(truth|estimate)\./) ? ROLE_NAMES[role].startsWith(side) : !isPositionError(role);

function sideRole(name: string, side: PoseSide): Pick<Field, "role" | "rank"> | undefined {
  const common = commonRole(name);
  const key = poseKey(parseName(name).stem);
  const namesSide = common !== undefined && ROLE_NAMES[common.role].includes(".");
  return key && !namesSide ? { role: Role[`${side}.${key.coordinate}`], rank: 100 + key.rank } : common;
}

function withUnit(
  role: number,
  rank: number,
  name: string,
  declared: string | null | undefined,
  units = unitsOf(role),
): Field {
  const field = { role, rank, name, units, factor: null };
  if (role < Role.time) return field;
  const { stem, unit: own } = role === Role.speed ? parseSpeedName(name) : parseName(name);
  const [factor, told] = [units.get(own ?? ""), units.get(declared ?? "")];
  if (factor !== undefined && told !== undefined && factor !== told && units !== ANY_UNITS) {
    return { ...field, problem: `${quoted(name)} names the unit ${own}, but the settings say ${declared}` };
  }
  if (ANGLE_UNITS.has(own ?? "") && units === LENGTH_UNITS) {
    return { ...field, problem: `${quoted(name)} is in degrees or radians, not a length; call positions lat and lon` };
  }
  const isYaw = role >= Role.speed && /(^|_)yaw(_|$)/.test(stem);
  // Yaw is as often in radians as in degrees, and taken for degrees it would look 57 times smaller.
  if (isYaw && (factor ?? told) === undefined && units === ANGLE_UNITS) return { ...field, problem: unitDoubt(name) };
  // After a time, brackets may hold anything, such as "UTC". After an error, an unknown unit must not pass for metres.
  if (own !== null && factor === undefined && told === undefined && role !== Role.time && units !== ANY_UNITS) {
    const remedy =
      role < Role.speed
        ? "name it with --unit"
        : `it may be one of ${[...units.keys()].slice(0, 6).join(", ")} and so on`;
    return { ...field, problem: `the unit of ${quoted(name)} is not known; ${remedy}` };
  }
  return { ...field, factor: factor ?? told ?? null, isYaw, isTimeOfWeek: TIMES_OF_WEEK.split(" ").includes(stem) };
}

/** A wanted name matches in any case and spelling, and need not repeat the unit. */
export function isCalled(name: string, wanted: string): boolean {
  const [found, asked] = [parseName(name), parseName(wanted)];
  return (
    name === wanted ||
    (found.stem === asked.stem && found.stem !== "" && (asked.unit === null || asked.unit === found.unit))
  );
}

/** Recognizes a column's name or a key's path, or gives null for one that means nothing here. */
export function fieldNamed(name: string, options: FieldOptions): Field | null {
  const field = recognized(name, options);
  if (field === null || field.role < Role.speed) return field;
  const { role, factor, units, rank } = field;
  // In square centimetres and taken for square metres, a variance would make every error look well within its sigma.
  if (units === AREA_UNITS && factor === null && (LENGTH_UNITS.get(options.unit ?? "") ?? 1) !== 1)
    field.problem ??= `${quoted(name)} may not be in square metres, given --unit; if it is, end its name in (m2)`;
  if (!isTravel(role) && options.measures.roles.has(role) && !options.measures.aside.has(role)) return field;
  return field.problem !== undefined && rank > 0 ? null : { ...field, isAside: true };
}

function recognized(name: string, { column, fields, unit, timeUnit, measures, side }: FieldOptions): Field | null {
  const declared = (role: number): string | null =>
    role === Role.time
      ? timeUnit
      : role >= Role.error && !isTravel(role) && unitsOf(role) === LENGTH_UNITS
        ? unit
        : null;
  const rankAs = (wanted: string): number => (name === wanted ? -1 : 0);
  // A true heading says which way is lateral, whether or not the heading is watched.
  const isUsed = (role: number): boolean =>
    role <= Role.odometer || role === Role["truth.heading"] || measures.roles.has(role);
  const isWanted = (role: number): boolean => isUsed(role) && (side === undefined || isOfSide(role, side));
  if (column !== null && side === undefined && isCalled(name, column))
    return withUnit(Role.error, rankAs(column), name, unit);
  for (const [roleName, { path, unit: own }] of Object.entries(fields)) {
    const role = Role[roleName as RoleName];
    if (isCalled(name, path) && isWanted(role) && (column === null || !isPositionError(role)))
      return withUnit(role, rankAs(path), name, own ?? declared(role));
  }
  for (const { path, role, units } of measures.own)
    if (isCalled(name, path)) return withUnit(role, rankAs(path), name, units === ANGLE_UNITS ? null : unit, units);
  const common = side === undefined ? commonRole(name) : sideRole(name, side);
  // With a unit of length, "lat" is a lateral error and no latitude.
  const isPlace = common?.role === Role.lat || common?.role === Role.lon;
  if (isPlace && !ANGLE_UNITS.has(parseName(name).unit ?? "deg")) return null;
  if (common === undefined || !isWanted(common.role) || ROLE_NAMES[common.role] in fields) return null;
  const { role, rank } = common;
  // Once the user has said where errors are, a field that merely has a common name must not stand in for them.
  const isSettled =
    column !== null ||
    Object.keys(fields).some(
      (mapped) => isPositionError(Role[mapped as RoleName]) && isWanted(Role[mapped as RoleName]),
    );
  if ((isPositionError(role) && isSettled) || (role === Role.time && timeUnit === "none")) return null;
  return withUnit(role, rank, name, declared(role));
}
