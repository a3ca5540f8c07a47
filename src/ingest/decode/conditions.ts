// Which of a record's fields may be conditions of its error.

import { commonRole, parseName } from "./field-names.js";
import { type Field, Role } from "./fields.js";
import { readNumber } from "./number.js";
import { MAX_NAME_LENGTH } from "./record.js";

const CLAIM = /(^|_)(protection_level|vpl|sigma)(_|$)/;

export const isCondition = (field: Field | null): boolean => field === null || field.role === Role.speed;

/** Why a field that was not read is no condition, where its name shows that. */
export function whyNoCondition(name: string): string | null {
  const role = commonRole(name)?.role ?? (CLAIM.test(parseName(name).stem) ? Role.protection_level : undefined);
  if (role === undefined || role < Role.time || role === Role.speed) return null;
  if (role === Role.time || role === Role.odometer) return "it restates the time";
  if (role >= Role.protection_level) return "it is the vehicle's own estimate of its error";
  const isError =
    (role >= Role.error && role <= Role.longitudinal) || role === Role.vertical || role === Role.heading_error;
  return isError ? "it is an error itself" : "it is part of a pose";
}

/** A number, a text, or null for a value that is missing. */
export function conditionValue(written: unknown, sentinels: number[]): number | string | null {
  if (typeof written === "object" || written === undefined) return null;
  const text = String(written).trim();
  // "None" is a kind of fix, and 007 a name.
  const number = /^(none|0\d+)$/i.test(text) ? undefined : readNumber(text.replace(/^([+-]?\d+),(?=\d+$)/, "$1."));
  if (number !== undefined) return Number.isNaN(number) || sentinels.includes(number) ? null : number;
  // A part of a line would keep the whole of the file's text in memory.
  return Buffer.from(text.slice(0, MAX_NAME_LENGTH).normalize()).toString();
}
