import type { Archive } from "./archive.js";

/** Format 1 stored a map as the entries that had changed or gone. `readValue` is given the entry as it stands. */
export function readFormatOneMap<Value>(
  archive: Archive,
  map: Map<string, Value>,
  snapshot: boolean,
  readValue: (key: string, value: Value | undefined) => Value,
): void {
  if (snapshot) map.clear();
  for (let left = archive.number(0); left > 0; left--) {
    const key = archive.text("");
    if (archive.number(0) === 1) map.set(key, readValue(key, map.get(key)));
    else map.delete(key);
  }
}
