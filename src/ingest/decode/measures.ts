// Which fields the axes with a column of their own are made from.
import { quoted } from "../../errors.js";
import { type Axis, type AxisRow, axisRow, axisRows, boxOf, columnAxes } from "../../model/axes.js";
import { commonRole, isCalled, parseName } from "./field-names.js";
import {
  ANY_UNITS,
  type FieldOptions,
  ROLE_NAMES,
  Role,
  type RoleName,
  unitsOf,
  type WantedMeasures,
} from "./fields.js";
import { ANGLE_UNITS, LENGTH_UNITS } from "./units.js";

/** An axis with a column of its own, with the roles of that column and of any that it is divided by. */
export interface MeasuredAxis extends AxisRow {
  role: number;
  perRole?: number;
  /** Its values are left as they were given, to be passed on under this key, in a unit of this size. */
  carriedAs?: { key: string; factor: number };
}

export interface Measures extends WantedMeasures {
  axes: MeasuredAxis[];
}

/** What a measure is worked out from, where a record does not give it outright. */
export const PARTS: Record<number, number[]> = {
  [Role.vertical]: [Role["truth.z"], Role["estimate.z"]],
  [Role.heading_error]: [Role["truth.heading"], Role["estimate.heading"]],
  [Role.sigma]: [Role["sigma.x"], Role["sigma.y"], Role["variance.x"], Role["variance.y"], Role.covariance],
};

const UNITS_OF_AXIS = { m: LENGTH_UNITS, deg: ANGLE_UNITS, ratio: ANY_UNITS };

const withParts = (role: number | undefined): number[] => (role === undefined ? [] : [role, ...(PARTS[role] ?? [])]);

export function measuresFor(
  { axes, extraAxes }: { axes: Axis[]; extraAxes: AxisRow[] },
  { column, fields }: Pick<FieldOptions, "column" | "fields">,
  carries = false,
): Measures {
  const own: Measures["own"] = [];
  /** A column has one role, however many axes use it. */
  const roleOf = (path: string, row: AxisRow): number => {
    if (!extraAxes.includes(row) && path in Role) return Role[path as RoleName];
    if (column !== null && isCalled(path, column)) return Role.error;
    const mapped = ROLE_NAMES.find((name) => fields[name] && isCalled(path, fields[name].path));
    const known = mapped ? Role[mapped] : (own.find((each) => isCalled(path, each.path)) ?? commonRole(path))?.role;
    if (known !== undefined && known >= Role.error) {
      if (known > Role.odometer && known < ROLE_NAMES.length && !mapped)
        own.push({ path, role: known, units: unitsOf(known) });
      return known;
    }
    own.push({ path, role: ROLE_NAMES.length + own.length, units: UNITS_OF_AXIS[row.unit] });
    return own[own.length - 1].role;
  };
  const measured = columnAxes(axes)
    .filter((axis) => !boxOf(axis, extraAxes))
    .map((axis): MeasuredAxis => {
      const row = axisRow(axis, extraAxes) as AxisRow;
      return {
        ...row,
        role: roleOf(row.column as string, row),
        perRole: row.per === undefined ? undefined : roleOf(row.per, row),
      };
    });
  const watched = rolesOf(measured);
  const read = carries ? carriedColumns(own) : measured;
  const roles = rolesOf(read);
  return { axes: read, own, roles, aside: new Set([...roles].filter((role) => !watched.has(role))) };
}

const rolesOf = (axes: MeasuredAxis[]): Set<number> =>
  new Set(axes.flatMap(({ role, perRole }) => [...withParts(role), ...withParts(perRole)]));

/** What a message must hold for its reader to work out any axis: the common measures, and a fleet's own. */
function carriedColumns(own: Measures["own"]): MeasuredAxis[] {
  const common = axisRows().flatMap(({ name, unit, column, per }) => {
    const key = (per ?? column) as RoleName | undefined;
    return key ? { name: per ? `stated ${per}` : name, unit, role: Role[key], carriedAs: { key, factor: 1 } } : [];
  });
  const others = own
    .filter(({ role }) => !common.some((each) => each.role === role))
    .map(({ path, role, units }): MeasuredAxis => {
      const factor = units.get(parseName(path).unit ?? "") ?? 1;
      return { name: `stated ${path}`, unit: "m", role, carriedAs: { key: path, factor } };
    });
  return [...common, ...others];
}

/** The axis that would read a column, if one would. */
function axisThatReads(name: string): Axis | undefined {
  const role = commonRole(name)?.role ?? -1;
  return axisRows().find(({ column, per }) => withParts(Role[(per ?? column) as RoleName]).includes(role))?.name;
}

/** The name of a column that was not read, with the flag that would read it. */
export function withAxisHint(name: string, { roles }: WantedMeasures): string {
  const axis = roles.has(commonRole(name)?.role ?? -1) ? undefined : axisThatReads(name);
  return axis === undefined ? quoted(name) : `${quoted(name)} (--axis ${axis} reads it)`;
}
