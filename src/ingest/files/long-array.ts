const [QUOTE, BACKSLASH, COMMA, SPACE, FEED, RETURN] = Buffer.from('"\\, \n\r');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from("[]{}");

/** The start of an array of objects, or as much of it as has come. It is matched as Latin-1. */
const ARRAY_START = /^(\xef\xbb\xbf)?\s*(\[\s*(\{|$)|$)/;

/** Rewrites JSON arrays in place, so that each item is a line. */
class ItemSplitter {
  depth = 0;
  private inString = false;
  private escaped = false;
  private inArray = false;

  split(bytes: Buffer): Buffer {
    for (let i = 0; i < bytes.length; i++) {
      const byte = bytes[i];
      if (this.escaped) this.escaped = false;
      else if (byte === QUOTE) this.inString = !this.inString;
      else if (this.inString) this.escaped = byte === BACKSLASH;
      else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
        if (this.depth++ === 0) this.inArray = byte === OPEN_LIST;
        if (this.depth === 1 && this.inArray) bytes[i] = SPACE;
      } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
        if (this.depth > 0 && --this.depth === 0 && this.inArray) bytes[i] = SPACE;
      } else if (byte === COMMA && this.depth === 1 && this.inArray) bytes[i] = FEED;
      else if ((byte === FEED || byte === RETURN) && this.depth > 0) bytes[i] = SPACE;
    }
    return bytes;
  }
}

/** Turns a JSON array whose line is over `longest` bytes into JSON Lines, as it streams. Other input passes as it is. */
export async function* splitLongArray(source: AsyncIterable<Buffer>, longest: number): AsyncGenerator<Buffer> {
  let held: Buffer | null = Buffer.alloc(0);
  let splitter: ItemSplitter | undefined;
  for await (const chunk of source) {
    if (held === null) {
      yield splitter?.split(chunk) ?? chunk;
      continue;
    }
    held = Buffer.concat([held, chunk]);
    const start = ARRAY_START.exec(held.toString("latin1", 0, 256));
    const line = held.subarray(start?.[0].length, longest + 1);
    const isOpen = start !== null && !line.includes(FEED) && !line.includes(RETURN);
    if (isOpen && held.length <= longest) continue;
    if (isOpen && start[3] === "{") splitter = new ItemSplitter();
    yield splitter?.split(held) ?? held;
    held = null;
  }
  if (held !== null) yield held;
  // An array that is cut off between two items must end in a bad line too.
  if (splitter?.depth === 1) yield Buffer.from("\n[");
}
