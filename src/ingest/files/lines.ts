import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { createGunzip } from "node:zlib";
import iconv from "iconv-lite";
import { InputError, messageOf, quoted } from "../../errors.js";
import { knownKind, refuseBinary } from "./file-kind.js";
import { splitLongArray } from "./long-array.js";
import { fixesIn, isReceiverLog } from "./receiver-log.js";

type Bytes = AsyncIterable<Buffer>;

/** How to read text that is not Unicode. With no encoding it is taken as Windows-1252, and `onGuess` is told. */
export interface CodePage {
  encoding: string | null;
  onGuess?(): void;
  /** If given, it takes a last line that has no line break. */
  onUnended?(line: string): void;
}

/** The first chunk has this many lines, if the input has, so that its form can be told from them. */
const HEAD_LINES = 200;
/** A live pipe may not have that many yet. */
const HEAD_WAIT_MS = 1000;
const [LINE_FEED, RETURN] = [10, 13];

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

/** The encoding that a byte-order mark names or, in text that starts in ASCII, that its zero bytes give away. */
function wideEncodingOf(start: Buffer): string | null {
  const mark = start.toString("hex", 0, 4);
  if (mark === "fffe0000" || mark === "0000feff") return "utf32";
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(mark)) return "utf16le";
  return /^(feff|00(?!00)..00(?!00)..)/.test(mark) ? "utf16be" : null;
}

/** Text that is not valid UTF-8 is taken as Windows-1252, in which any bytes are valid. */
function narrowText(bytes: Buffer): string {
  const text = bytes.toString();
  if (isUtf8(bytes)) return text;
  // One stray byte among several characters of UTF-8 leaves those as they are.
  const [before, after, more] = text.split("\ufffd", 3);
  if (more !== undefined || !/[^ -~\s].*[^ -~\s]/.test(before + after)) return iconv.decode(bytes, "windows-1252");
  const stray = bytes.subarray(Buffer.byteLength(before), bytes.length - Buffer.byteLength(after));
  return before + iconv.decode(stray, "windows-1252") + after;
}

export function checkEncoding(encoding: string | null): void {
  if (encoding !== null && !iconv.encodingExists(encoding))
    throw new InputError(
      `--encoding ${quoted(encoding)} is not known; try a name such as windows-1251, gbk or shift_jis.`,
    );
}

/** A small file's whole text, in any encoding that a table may have. */
export function textOf(bytes: Buffer, onGuess?: () => void): string {
  const encoding = wideEncodingOf(bytes);
  if (encoding === null && !isUtf8(bytes)) onGuess?.();
  return encoding ? iconv.decode(bytes, encoding) : narrowText(bytes).replace(/^\uFEFF/, "");
}

/** A file's bytes with gzip undone, and UTF-16 or UTF-32 turned into UTF-8. */
async function* plainBytes(source: Bytes, stated: string | null): AsyncGenerator<Buffer> {
  let [start, bytes] = await peek(source);
  if (start.toString("hex", 0, 2) === "1f8b")
    [start, bytes] = await peek(pipeline(Readable.from(bytes), createGunzip(), () => {}));
  if (!knownKind(start) && isReceiverLog(start)) return yield* fixesIn(bytes);
  const encoding = wideEncodingOf(start) ?? (/^(utf-?(16|32)|ucs)/i.test(stated ?? "") ? stated : null);
  refuseBinary(encoding ? Buffer.from(iconv.decode(start.subarray(0, 2048), encoding)) : start);
  const decoder = encoding && iconv.getDecoder(encoding);
  for await (const chunk of bytes) yield decoder ? Buffer.from(decoder.write(chunk)) : chunk;
}

function lineSplitter({ encoding, onGuess }: CodePage): (bytes: Buffer) => string[] {
  let isCodePage = false;
  return (bytes) => {
    const valid = isUtf8(bytes);
    // A few characters of a code page may pass for UTF-8, so the first that do not settle it.
    isCodePage ||= !valid && encoding !== null;
    const text = isCodePage && encoding ? iconv.decode(bytes, encoding) : bytes.toString(valid ? "utf8" : "latin1");
    let lines = text.includes("\r") ? text.split(/\r\n|\r|\n/) : text.split("\n");
    if (!valid && !isCodePage) {
      onGuess?.();
      // Line by line, so that one stray byte cannot change how the names in other lines are read.
      lines = lines.map((line) => narrowText(Buffer.from(line, "latin1")));
    }
    return lines.map((line) => (line.charCodeAt(0) === 0xfeff ? line.slice(1) : line));
  };
}

/** Whole lines, in chunks. A line past `longest` bytes is cut just past that, which its reader then refuses. */
async function* chunksOfLines(bytes: Bytes, longest: number, codePage: CodePage): AsyncGenerator<string[]> {
  const splitLines = lineSplitter(codePage);
  let rest: Buffer[] = [];
  let restLength = 0;
  let afterReturn = false;
  let started = false;
  for await (let chunk of bytes) {
    if (chunk.length === 0) continue;
    const skipsFeed = afterReturn && chunk[0] === LINE_FEED;
    afterReturn = chunk[chunk.length - 1] === RETURN;
    if (skipsFeed) chunk = chunk.subarray(1);
    const end = Math.max(chunk.lastIndexOf(LINE_FEED), chunk.lastIndexOf(RETURN)) + 1;
    if (end > 0) {
      yield splitLines(Buffer.concat([...rest, chunk.subarray(0, end)])).slice(0, -1);
      [rest, restLength, started] = [[], 0, true];
    }
    // A character takes up to four bytes, and the reader counts characters.
    if (restLength <= 4 * longest) rest.push(chunk.subarray(end));
    else if (!started) throw new Error(`its first line is over the ${longest} bytes of --max-message-bytes`);
    restLength += chunk.length - end;
  }
  if (restLength === 0) return;
  const last = splitLines(Buffer.concat(rest));
  if (codePage.onUnended) codePage.onUnended(last[0]);
  else yield last;
}

/** The lines of a file, or of standard input for "-", in chunks as they arrive. */
export async function* readLines(
  path: string,
  longest: number,
  onBytes?: (count: number, bytes: Buffer) => void,
  codePage: CodePage = { encoding: null },
): AsyncGenerator<string[]> {
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
      onBytes?.(chunk.length, chunk);
      yield chunk;
    }
  }
  checkEncoding(codePage.encoding);
  try {
    const chunks = chunksOfLines(splitLongArray(plainBytes(counted(), codePage.encoding), longest), longest, codePage);
    let head: string[] = [];
    let deadline: Promise<null> | undefined;
    let coming = chunks.next();
    while (head.length < HEAD_LINES) {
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
