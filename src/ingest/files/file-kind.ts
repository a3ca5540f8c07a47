// What kind of file a path or a stream is, by its first bytes.
import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { NAME_ENCODING } from "./text.js";

type BinaryFormat = "mcap" | "ros1" | "sqlite" | "parquet" | "workbook";

const AS_BAG = "give it to analyze by its path, and not in gzip or through a pipe";
const BY_PATH = "give it by its path, and not packed or through a pipe";
const UNPACK = "unpack it first; only gzip is read as it is";

/** How each kind of file starts, read as Latin-1, what to do with it where text was expected, and the format that reads it. */
const KINDS: [start: string, kind: string, advice: string, format?: BinaryFormat][] = [
  ["\x89MCAP", "an MCAP file", AS_BAG, "mcap"],
  ["#ROSBAG V", "a ROS 1 bag", AS_BAG, "ros1"],
  ["SQLite format 3\0", "an SQLite database, such as a .db3 bag", AS_BAG, "sqlite"],
  ["PAR1", "a Parquet file", BY_PATH, "parquet"],
  ["PK\x03\x04", "a workbook or a zip archive", `if it is a workbook, ${BY_PATH}`, "workbook"],
  [
    "\xd0\xcf\x11\xe0",
    "an Excel 97 workbook or another Office file, or one with a password",
    "save it as CSV, or as .xlsx with no password",
  ],
  ["\x28\xb5\x2f\xfd", "a zstd archive", UNPACK],
  ["\xfd7zXZ", "an xz archive", UNPACK],
  ["7z\xbc\xaf", "a 7z archive", UNPACK],
  ["\x04\x22\x4d\x18", "an lz4 archive", UNPACK],
  ["BZh9", "a bzip2 archive", UNPACK],
  ["Rar!", "a RAR archive", UNPACK],
  ["ULog\x01", "a PX4 ULog file", "turn it into CSV with `ulog2csv`"],
  ["\x89HDF", "an HDF5 file", "export it as CSV or Parquet"],
  ["MATLAB 5.0 MAT", "a MATLAB file", "export it as CSV"],
  ["MATLAB 7.3 MAT", "a MATLAB file", "export it as CSV"],
  ["MDF     ", "an ASAM MDF file", "export it as CSV or Parquet"],
  ["\x93NUMPY", "a NumPy array", "export it as CSV"],
  ["ARROW1", "an Arrow or Feather file", "export it as CSV or Parquet"],
  ["Obj\x01", "an Avro container", "export it as JSON Lines"],
  ["<?xml", "XML, such as a GPX or KML track", "export it as CSV"],
  ["<gpx", "a GPX track", "export it as CSV"],
  ["%PDF-", "a PDF document", "give the table itself, as CSV"],
  ["\x89PNG", "a PNG image", "give a table or JSON"],
  ["\xff\xd8\xff", "a JPEG image", "give a table or JSON"],
];

const BYTES_TRIED = 512;
/** About a tenth of random bytes are control characters. */
const MOST_CONTROLS = 0.03;
/** The name of a file that holds messages, in a bag's folder. */
export const BAG_FILE = /\.(mcap|db3|bag)(\.zstd?|\.active)?$/i;
/** The end of the name of one that is compressed as a whole. */
export const PACKED = /\.zstd?$/i;

const isControl = (byte: number): boolean => byte < 9 || (byte > 13 && byte < 26) || (byte > 27 && byte < 32);

export function knownKind(start: Buffer): { kind: string; advice: string; format?: BinaryFormat } | undefined {
  const text = start.toString("latin1", 0, BYTES_TRIED);
  if (text.startsWith("ustar", 257)) return { kind: "a tar archive", advice: UNPACK };
  const [, kind, advice = "", format] = KINDS.find(([magic]) => text.startsWith(magic)) ?? [];
  // A table may begin with a column called PAR1.
  return kind === undefined || /^PAR1[\t\r\n -~]{4}/.test(text) ? undefined : { kind, advice, format };
}

/** Throws if these first bytes, which read as `text`, are not of a table or JSON. It never shows them. */
export function refuseBinary(start: Buffer, text: string): void {
  const [known, tried] = [knownKind(start) ?? knownKind(Buffer.from(text)), Buffer.from(text.slice(0, BYTES_TRIED))];
  if (known) throw new Error(`it is ${known.kind}; ${known.advice}`);
  if (tried.filter(isControl).length > Math.max(1, MOST_CONTROLS * tried.length))
    throw new Error(
      `it is a binary file of an unknown kind; export it as CSV or JSON Lines, or if it is text, ${NAME_ENCODING}`,
    );
}

/** Which reader a path needs. Pipes are left unread, and the reader of text says why a path cannot be opened. */
export function fileKind(path: string): "bag" | "parquet" | "workbook" | "text" {
  if (path === "-") return "text";
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) return readdirSync(path).some((name) => BAG_FILE.test(name)) ? "bag" : "text";
    if (!stats.isFile()) return "text";
    const [start, file] = [Buffer.alloc(16), openSync(path, "r")];
    const format = knownKind(start.subarray(0, readSync(file, start)))?.format;
    closeSync(file);
    if (format === "parquet" || format === "workbook") return format;
    return format !== undefined || (BAG_FILE.test(path) && PACKED.test(path)) ? "bag" : "text";
  } catch {
    return "text";
  }
}
