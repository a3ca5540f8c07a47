import { z } from "zod";
import { ROLE_NAMES, Role, type RoleName, unitsOf } from "../ingest/decode/fields.js";
import { oneOf, text } from "./values.js";

const sourceOf = (role: RoleName) =>
  z.preprocess(
    (value) => (typeof value === "string" ? { path: value } : value),
    z.strictObject(
      { path: text, unit: oneOf([...unitsOf(Role[role]).keys()]).optional() },
      { error: "a name, or path and unit" },
    ),
  );

/** For each of our fields, a fleet's own column name or dotted path, and perhaps its unit. */
export const fieldMap = z.strictObject(
  Object.fromEntries(ROLE_NAMES.map((role) => [role, sourceOf(role).optional()])),
  {
    error: `any of ${ROLE_NAMES.join(", ")}`,
  },
) as z.ZodType<Partial<Record<RoleName, { path: string; unit?: string }>>>;
