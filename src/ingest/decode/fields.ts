/** What a column or a JSON key can mean. The values index a record's slots. */
export const Role = {
  vehicle: 0,
  context: 1,
  time: 2,
  error: 3,
  lateral: 4,
  longitudinal: 5,
  "truth.x": 6,
  "truth.y": 7,
  "estimate.x": 8,
  "estimate.y": 9,
  "truth.lat": 10,
  "truth.lon": 11,
  "estimate.lat": 12,
  "estimate.lon": 13,
} as const;
export type RoleName = keyof typeof Role;
export const ROLE_NAMES = Object.keys(Role) as RoleName[];

export interface Field {
  role: number;
  /** As the user wrote it. */
  name: string;
  /** Metres or seconds per unit, if the unit is known. */
  factor: number | null;
  /** Of two fields with one role, the lower rank is read. */
  rank: number;
}

export interface FieldOptions {
  /** The one field to read errors from. */
  column: string | null;
}

/** Recognizes a column's or key's name, or gives null for one that means nothing here. */
export function fieldNamed(name: string, { column }: FieldOptions): Field | null {
  if (name === column) return { role: Role.error, name, factor: null, rank: 0 };
  const [, stem, unit] = /^(.*?)(?:_(m|s))?$/s.exec(name) as RegExpExecArray;
  const role = ROLE_NAMES.indexOf(stem as RoleName);
  if (role < 0 || (column !== null && role >= Role.error)) return null;
  return { role, name, factor: unit ? 1 : null, rank: 1 };
}
