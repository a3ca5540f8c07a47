// The columns that a file has in the names of its folders.

import { fieldNamed } from "../decode/field-matching.js";
import { type Field, type FieldOptions, Role } from "../decode/fields.js";
import type { Labels } from "../decode/record.js";

/** Those that name a vehicle, a context, a release or a unit stand in for fields that a record lacks. */
export function labelsOf(partition: Map<string, string>, options: FieldOptions): Labels | undefined {
  if (partition.size === 0) return undefined;
  const labels: Labels = { fields: [], names: [], values: [] };
  for (const [name, value] of partition) {
    const field: Field | null = fieldNamed(name, options);
    if (field && field.role < Role.time) labels.fields.push([field, value]);
    else if (field?.role !== Role.time) {
      labels.names.push(name);
      labels.values.push(value);
    }
  }
  return labels;
}
