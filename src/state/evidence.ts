import type { Evidence } from "../operators/check.js";
import { type Archive, json } from "./archive.js";

/** Writes pieces of evidence with whatever plain fields go with them, or reads them back. */
export function persistEvidence<T extends Evidence>(archive: Archive, items: T[]): T[] {
  const none = new Float64Array(0);
  return Array.from({ length: archive.number(items.length) }, (_, i) => {
    const { summary, time = 0, ...plain } = items[i] ?? {};
    const { top, blockMaxima = none, remainder = 0, ...sizes } = summary ?? {};
    return {
      ...json(archive, plain),
      time: archive.number(time),
      summary: {
        ...json(archive, sizes),
        top: { values: archive.doubles(top?.values ?? none), positions: archive.doubles(top?.positions ?? none) },
        blockMaxima: archive.doubles(blockMaxima),
        remainder: archive.number(remainder),
      },
    } as T;
  });
}
