import { createReadStream } from "node:fs";
import { InputError, messageOf } from "../../errors.js";

/** The lines of a file, or of standard input for "-", in chunks as they arrive. */
export async function* readLines(path: string, onBytes?: (count: number) => void): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  let rest = "";
  try {
    for await (const bytes of path === "-" ? process.stdin : createReadStream(path)) {
      onBytes?.(bytes.length);
      const lines = (rest + decoder.decode(bytes, { stream: true })).split(/\r?\n/);
      rest = lines.pop() as string;
      yield lines;
    }
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${messageOf(error)}`);
  }
  if (rest !== "") yield [rest];
}
