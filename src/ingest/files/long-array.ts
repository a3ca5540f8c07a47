import { ObjectScanner } from "./json-objects.js";

/** The start of an array of objects, or as much of it as has come. */
const ARRAY_START = /^\s*(?:\[\s*(\{|$)|$)/;

/** Turns a JSON array whose line is over `longest` characters into JSON Lines, as it streams. Other input passes as it is. */
export async function* splitLongArray(source: AsyncIterable<string>, longest: number): AsyncGenerator<string> {
  let held: string | null = "";
  let scanner: ObjectScanner | undefined;
  let openArrays = 0;
  const split = (text: string): string => {
    let [lines, from] = ["", 0];
    for (const i of scanner?.marksIn(text) ?? []) {
      if (text[i] === "[") openArrays++;
      if (openArrays === 1 && !"{}".includes(text[i]))
        [lines, from] = [lines + text.slice(from, i) + (text[i] === "," ? "\n" : " "), i + 1];
      if (text[i] === "]" && openArrays > 0) openArrays--;
    }
    return lines + text.slice(from);
  };
  for await (const chunk of source) {
    if (held === null) {
      yield split(chunk);
      continue;
    }
    held += chunk;
    const start = ARRAY_START.exec(held.slice(0, 256));
    const isOpen = start !== null && !/[\r\n]/.test(held.slice(start[0].length, longest + 1));
    if (isOpen && held.length <= longest) continue;
    if (isOpen && start[1] === "{") scanner = new ObjectScanner();
    yield split(held);
    held = null;
  }
  if (held !== null) yield held;
  // An array that is cut off between two items must end in a bad line too.
  if (openArrays === 1 && scanner?.depth === 0) yield "\n[";
}
