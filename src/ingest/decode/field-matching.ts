// Gives a column or a key its role and its unit, by the settings and else by its name.
import { quoted } from "../../errors.js";
import type { PoseSide } from "../../model/pose.js";
import { commonRole, isCalled, parseName, parseSpeedName, TIMES_OF_WEEK } from "./field-names.js";
import {
  ANY_UNITS,
  type Field,
  type FieldOptions,
  isOfSide,
  isPositionError,
  isTravel,
  ROLE_NAMES,
  Role,
  type RoleName,
  unitsOf,
} from "./fields.js";
import { unitDoubt } from "./heading-unit.js";
import { poseKey } from "./pose-names.js";
import { ANGLE_UNITS, AREA_UNITS, LENGTH_UNITS } from "./units.js";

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
