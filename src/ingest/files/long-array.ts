import { ObjectScanner } from "./json-objects.js";

const LINE_FEED = 10;
const RETURN = 13;
const SPACE = 32;

/** The start of an array of objects, or as much of it as has come. It is matched as Latin-1. */
const ARRAY_START = /^(\xef\xbb\xbf)?\s*(\[\s*(\{|$)|$)/;

/** Turns a JSON array whose line is over `longest` bytes into JSON Lines, as it streams. Other input passes as it is. */
export async function* splitLongArray(source: AsyncIterable<Buffer>, longest: number): AsyncGenerator<Buffer> {
  let held: Buffer | null = Buffer.alloc(0);
  let scanner: ObjectScanner | undefined;
  let openArrays = 0;
  const split = (bytes: Buffer): Buffer => {
    if (scanner === undefined) return bytes;
    const text = bytes.toString("latin1");
    for (const i of scanner.marksIn(text)) {
      if (text[i] === "[") openArrays++;
      if (openArrays === 1 && !"{}".includes(text[i])) bytes[i] = text[i] === "," ? LINE_FEED : SPACE;
      if (text[i] === "]" && openArrays > 0) openArrays--;
    }
    return bytes;
  };
  for await (const chunk of source) {
    if (held === null) {
      yield split(chunk);
      continue;
    }
    held = Buffer.concat([held, chunk]);
    const start = ARRAY_START.exec(held.toString("latin1", 0, 256));
    const line = held.subarray(start?.[0].length, longest + 1);
    const isOpen = start !== null && !line.includes(LINE_FEED) && !line.includes(RETURN);
    if (isOpen && held.length <= longest) continue;
    if (isOpen && start[3] === "{") scanner = new ObjectScanner();
    yield split(held);
    held = null;
  }
  if (held !== null) yield held;
  // An array that is cut off between two items must end in a bad line too.
  if (openArrays === 1 && scanner?.depth === 0) yield Buffer.from("\n[");
}
