// Bytes to text: as a byte-order mark says, or else in the encoding that was named, or else as UTF-8.

import iconv from "iconv-lite";
import { InputError, quoted } from "../../errors.js";

/** Each as Latin-1. The decoder drops the mark, and finds the byte order from it. */
const MARKS = Object.entries({
  "\xff\xfe\0\0": "utf-32",
  "\0\0\xfe\xff": "utf-32",
  "\xff\xfe": "utf-16",
  "\xfe\xff": "utf-16",
  "\xef\xbb\xbf": "utf-8",
});

export const NAME_ENCODING = "name its code page with --encoding, such as windows-1252, gbk or utf-16le";

export const encodingOf = (start: Buffer, named: string | null): string =>
  MARKS.find(([mark]) => start.toString("latin1", 0, mark.length) === mark)?.[1] ?? named ?? "utf-8";

export function checkEncoding(encoding: string | null): void {
  if (encoding !== null && !iconv.encodingExists(encoding))
    throw new InputError(
      `--encoding ${quoted(encoding)} is not known; try a name such as windows-1252, gbk or shift_jis.`,
    );
}

/** The decoder puts U+FFFD where it cannot read, though the bytes may have spelled that very character. */
export const isMisread = (text: string, bytes: Buffer): boolean => text.includes("\ufffd") && !bytes.includes("\ufffd");

/** The whole text of a file of settings. */
export function wholeText(bytes: Buffer): string {
  const text = iconv.decode(bytes, encodingOf(bytes, null));
  if (isMisread(text, bytes)) throw new Error("it is not UTF-8; save it as that, since --encoding is only for data");
  return text;
}
