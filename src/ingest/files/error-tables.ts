import { fieldNamed } from "../decode/field-matching.js";
import { Role } from "../decode/fields.js";
import type { DecodeOptions } from "../decode/options.js";
import { findHeader } from "./header.js";
import { mayHoldHemisphere } from "./hemispheres.js";
import { errorNames, namesErrors, noErrorsIn } from "./layout.js";
import type { Subject } from "./rows.js";
import { TableDecoder } from "./table.js";
import { mayHoldTime } from "./time-columns.js";

export const errorTables = (options: DecodeOptions): Subject => ({
  takesSeveral: true,
  headLines: 200,
  decoderFor: (...given) => new TableDecoder(...given),
  headerIn(head) {
    const header = findHeader(head, errorNames(options), "a workbook");
    return header && header.share > 0 ? header.names.join() : undefined;
  },
  usesOf(names) {
    if (!namesErrors(names, options)) throw noErrorsIn(names, options);
    return names.map((name) => {
      const field = fieldNamed(name, options);
      if (field !== null) return field.role < Role.time ? "name" : "value";
      return options.keepsConditions || mayHoldTime(name) || mayHoldHemisphere(name) ? "value" : null;
    });
  },
});
