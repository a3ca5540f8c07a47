import { quoted } from "../../errors.js";
import { POSE_SIDES, type PoseSide } from "../../model/pose.js";
import { ANY_UNITS, bitOf, type Field, type FieldOptions, Role, rolesIn } from "./fields.js";

const bits = (from: number, count: number): number => ((1 << count) - 1) << from;

/** The four forms of an error, as sets of roles. */
export const LONE = bits(Role.error, 1);
export const OFFSETS = bits(Role.lateral, 2);
export const POSITIONS = bits(Role["truth.x"], 4);
export const COORDINATES = bits(Role["truth.lat"], 4);
export const TRUTH = bits(Role["truth.x"], 2) | bits(Role["truth.lat"], 2);

/** The first form that the roles in a bit set make up, or 0. */
export const formOf = (roles: number): number =>
  [LONE, OFFSETS, POSITIONS, COORDINATES].find((form) => (roles & form) === form) ?? 0;

export const hasErrorForm = (roles: number): boolean => formOf(roles) !== 0;

/** Whether some columns give an error on any axis. */
export const holdErrors = (fields: (Field | null)[], { measures, loneOffset }: FieldOptions): boolean =>
  hasErrorForm(rolesIn(fields)) ||
  fields.some(
    (field) =>
      field !== null && (field.role === loneOffset || (isOwnError(field.role) && measures.roles.has(field.role))),
  );

const SIDE_PLACES = POSE_SIDES.map((side) => [Role[`${side}.x`], Role[`${side}.lat`]].map((role) => bits(role, 2)));

/** The side whose position is all that some roles say of an error, if there is one. */
export function loneSide(roles: number): PoseSide | undefined {
  const given = roles & (LONE | OFFSETS | POSITIONS | COORDINATES);
  const i = SIDE_PLACES.findIndex(
    ([metres, degrees]) =>
      (given & ~(metres | degrees)) === 0 && ((given & metres) === metres || (given & degrees) === degrees),
  );
  return POSE_SIDES[i];
}

/** A claim is no error. */
export const isOwnError = (role: number): boolean =>
  role > Role.odometer && (role < Role.protection_level || role > Role.covariance);

/** The roles that play no part beside the others, since they are only some of a form. */
export function idleRoles(roles: number): number {
  const isPart = (form: number): boolean => (roles & form) !== form;
  const places = [Role.lat, Role["truth.x"], Role["truth.lat"]].map((role) => bits(role, 2));
  const forms = [POSITIONS, COORDINATES, ...(hasErrorForm(roles) ? [OFFSETS] : []), places[0]];
  const union = (sets: number[]): number => sets.reduce((all, each) => all | each, 0);
  return roles & union(forms.filter(isPart)) & ~union(places.filter((place) => !isPart(place)));
}

export const FORMS = '"error"; "lateral" and "longitudinal"; or "truth" and "estimate" with x and y, or lat and lon';

const unitName = ({ units, factor }: Field): string | undefined => [...units].find(([, size]) => size === factor)?.[0];

/** Which fields the errors are read from, and in what unit. `fields` is indexed by role. */
export function describeErrors(fields: Field[], roles: number): string {
  const form = formOf(roles) || roles & (OFFSETS | POSITIONS | COORDINATES);
  const used = fields.filter(({ role }) => form & bitOf(role));
  const hasUnitField = !(form & COORDINATES) && roles & (1 << Role.unit);
  const assumed = !(form & ~COORDINATES) ? "deg (assumed)" : "m (assumed)";
  const units = used.map(
    (field) => unitName(field) ?? (hasUnitField ? `the unit that ${quoted(fields[Role.unit].name)} gives` : assumed),
  );
  return `${loneSide(roles) ? "poses" : "errors"} from ${used.map(({ name }) => quoted(name)).join(", ")} in ${[...new Set(units)].join(" and ")}`;
}

/** The same for the other measures. */
export function describeMeasure(field: Field): string {
  const [assumed] = field.units.keys();
  const unit =
    field.units === ANY_UNITS && field.factor === null ? "" : ` in ${unitName(field) ?? `${assumed} (assumed)`}`;
  return `${field.role > Role.odometer ? "also" : "distance from"} ${quoted(field.name)}${unit}`;
}

/** The same for times, given one of them as written and in seconds. */
export function describeTimes(field: Field, written: number | undefined, seconds: number, isGuess: boolean): string {
  if (field.reading !== undefined) return `times from ${field.reading}`;
  const from = `times from ${quoted(field.name)}`;
  if (written === undefined) return `${from} as dates or clock times`;
  if (field.factor !== null) return `${from} in ${unitName(field)}`;
  if (isGuess) return `${from}, a counter with no stated unit`;
  return `${from} in ${["s", "ms", "us", "ns"][Math.round(Math.log10(written / seconds || 1) / 3)]}`;
}
