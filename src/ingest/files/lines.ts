import { createReadStream } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { createGunzip } from "node:zlib";
import iconv from "iconv-lite";
import { InputError, messageOf, quoted } from "../../errors.js";
import { knownKind, refuseBinary } from "./file-kind.js";
import { splitLongArray } from "./long-array.js";
import { fixesIn, isReceiverLog } from "./receiver-log.js";
import { checkEncoding, encodingOf, isMisread, NAME_ENCODING } from "./text.js";

type Bytes = AsyncIterable<Buffer>;

export interface TextOptions {
  encoding: string | null;
  /** In characters. A longer line is cut just past that, which its reader then refuses. */
  longest: number;
  /** The first chunk has this many lines, if the input has, so that its form can be told from them. */
  headLines: number;
  onBytes?(count: number, bytes: Buffer): void;
  /** If given, it takes a last line that has no line break. */
  onUnended?(line: string): void;
}

/** A live pipe may not have that many yet. */
const HEAD_WAIT_MS = 1000;

/** The first few bytes of a stream, and the whole stream again. */
async function peek(bytes: Bytes): Promise<[Buffer, Bytes]> {
  const iterator = bytes[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
    start = Buffer.concat([start, next.value]);
    if (start.length >= 4) break;
  }
  async function* whole(): AsyncGenerator<Buffer> {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [start, whole()];
}

/** A file's text, with gzip undone. */
async function* textIn(source: Bytes, named: string | null): AsyncGenerator<string> {
  let [start, bytes] = await peek(source);
  if (start.toString("hex", 0, 2) === "1f8b")
    [start, bytes] = await peek(pipeline(Readable.from(bytes), createGunzip(), () => {}));
  if (!knownKind(start) && isReceiverLog(start)) return yield* fixesIn(bytes);
  const encoding = encodingOf(start, named);
  refuseBinary(start, iconv.decode(start.subarray(0, 2048), encoding));
  const decoder = iconv.getDecoder(encoding);
  for await (const chunk of bytes) {
    const text = decoder.write(chunk);
    if (isMisread(text, chunk))
      throw new Error(
        `it is not ${encoding} near ${quoted(/.{0,40}\ufffd.{0,10}/.exec(text)?.[0].replace(/\d/g, "#"))}; ${NAME_ENCODING}`,
      );
    yield text;
  }
}

/** Whole lines, in chunks. */
async function* chunksOfLines(
  texts: AsyncIterable<string>,
  { longest, onUnended }: TextOptions,
): AsyncGenerator<string[]> {
  let rest = "";
  let afterReturn = false;
  let started = false;
  for await (const whole of texts) {
    if (whole === "") continue;
    const text: string = afterReturn && whole[0] === "\n" ? whole.slice(1) : whole;
    afterReturn = whole.endsWith("\r");
    const lines = text.includes("\r") ? text.split(/\r\n|\r|\n/) : text.split("\n");
    lines[0] = rest.length > longest ? rest : rest + lines[0];
    rest = lines.pop() as string;
    started ||= lines.length > 0;
    if (lines.length > 0) yield lines;
    if (!started && rest.length > longest)
      throw new Error(`its first line is over the ${longest} bytes of --max-message-bytes`);
  }
  if (rest !== "" && onUnended) onUnended(rest);
  else if (rest !== "") yield [rest];
}

/** The lines of a file, or of standard input for "-", in chunks as they arrive. */
export async function* readLines(path: string, options: TextOptions): AsyncGenerator<string[]> {
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
      options.onBytes?.(chunk.length, chunk);
      yield chunk;
    }
  }
  checkEncoding(options.encoding);
  try {
    const chunks = chunksOfLines(splitLongArray(textIn(counted(), options.encoding), options.longest), options);
    let head: string[] = [];
    let deadline: Promise<null> | undefined;
    let coming = chunks.next();
    while (head.length < options.headLines) {
      const next = await (deadline ? Promise.race([coming, deadline]) : coming);
      if (next === null || next.done) break;
      head = head.concat(next.value);
      if (path === "-" && head.some((line) => /\d/.test(line))) deadline ??= sleep(HEAD_WAIT_MS, null, { ref: false });
      coming = chunks.next();
      // It is awaited below; until then a failure must not count as unhandled.
      coming.catch(() => {});
    }
    yield head;
    for (let next = await coming; !next.done; next = await chunks.next()) yield next.value;
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${messageOf(error)}`);
  }
}
