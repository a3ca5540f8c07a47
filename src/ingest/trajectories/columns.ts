import { InputError, quoted } from "../../errors.js";
import { commonRole, isCalled, parseName } from "../decode/field-names.js";
import { ROLE_NAMES, type RoleName } from "../decode/fields.js";
import type { DecodeOptions } from "../decode/options.js";
import { type Coordinate, coordinateRank } from "../decode/pose-names.js";

export interface Column {
  index: number;
  name: string;
  stem: string;
  unit: string | null;
}

export type Columns = Partial<Record<Coordinate, Column>> & { all: Column[] };

/** The columns of a pose table, or undefined if these names hold no position. */
export function columnsOf(names: string[], options: DecodeOptions): Columns | undefined {
  const all = names.map((name, index): Column => ({ index, name: name.trim(), ...parseName(name) }));
  const roleOf = (name: string): string => ROLE_NAMES[commonRole(name)?.role ?? -1] ?? "";
  const own = (coordinate: Coordinate): RoleName => `${options.side ?? "truth"}.${coordinate}`;
  // A name such as ref_lat may also be that of an origin, so one that names the other side, or any, comes last.
  const rankings: ((column: Column, coordinate: Coordinate) => number)[] = [
    ({ name }, coordinate) => (isCalled(name, options.fields[own(coordinate)]?.path ?? "") && name !== "" ? 0 : -1),
    ({ name, stem }, coordinate) => (/^(truth|estimate)\./.test(roleOf(name)) ? -1 : coordinateRank(stem, coordinate)),
    ({ name }, coordinate) => (roleOf(name) === own(coordinate) ? 0 : -1),
    ({ name }, coordinate) =>
      /^(truth|estimate)\./.test(roleOf(name)) && roleOf(name).endsWith(`.${coordinate}`) ? 0 : -1,
  ];
  for (const rankOf of rankings) {
    const best = (coordinate: Coordinate): Column[] => {
      const fitting = all.filter((column) => rankOf(column, coordinate) >= 0);
      const least = Math.min(...fitting.map((column) => rankOf(column, coordinate)));
      return fitting
        .filter((column) => rankOf(column, coordinate) === least)
        .map((column) => ({ ...column, unit: column.unit ?? options.fields[own(coordinate)]?.unit ?? null }));
    };
    const [lat, lon, x, y, z] = (["lat", "lon", "x", "y", "z"] as const).map(best);
    const [one, other] = lat[0] && lon[0] ? lat : y[0] ? x : [];
    if (other)
      throw new InputError(
        `both ${quoted(one.name)} and ${quoted(other.name)} could be the position; name one under fields in the config file`,
      );
    if (one) return { all, lat: lon[0] && lat[0], lon: lon[0], x: x[0], y: y[0], z: z[0] };
  }
  return undefined;
}

/** What a column's unit is worth, if it names one. */
export function factorOf(column: Column, units: Map<string, number>): number | undefined {
  const factor = units.get(column.unit ?? "");
  if (column.unit !== null && factor === undefined)
    throw new InputError(
      `the unit of ${quoted(column.name)} is not one of ${[...units.keys()].slice(0, 8).join(", ")} and so on; convert the column, or correct its name`,
    );
  return factor;
}
