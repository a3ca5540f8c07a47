import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";

const MAGIC = {
  mcap: "\x89MCAP",
  ros1: "#ROSBAG V",
  sqlite: "SQLite format 3\0",
  parquet: "PAR1",
};
export type BinaryFormat = keyof typeof MAGIC;

/** What a regular file's first bytes say that it is. */
export function binaryFormatOf(path: string): BinaryFormat | undefined {
  const head = Buffer.alloc(16);
  const file = openSync(path, "r");
  try {
    const text = head.toString("latin1", 0, readSync(file, head, 0, head.length, 0));
    // A table may begin with a column called PAR1.
    if (/^PAR1[\t\r\n -~]{4}/.test(text)) return undefined;
    return (Object.keys(MAGIC) as BinaryFormat[]).find((format) => text.startsWith(MAGIC[format]));
  } finally {
    closeSync(file);
  }
}

/** The name of a file that holds messages, in a bag's folder. */
export const BAG_FILE = /\.(mcap|db3|bag)(\.zstd|\.active)?$/i;

/** Which reader a path needs. Pipes are left unread, and the reader of text says why a path cannot be opened. */
export function fileKind(path: string): "bag" | "parquet" | "text" {
  if (path === "-") return "text";
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) return readdirSync(path).some((name) => BAG_FILE.test(name)) ? "bag" : "text";
    if (!stats.isFile()) return "text";
    const format = binaryFormatOf(path);
    if (format === "parquet") return "parquet";
    if (format === "sqlite") return /\.db3$/i.test(path) ? "bag" : "text";
    return format !== undefined || /\.(mcap|db3)\.zstd$/i.test(path) ? "bag" : "text";
  } catch {
    return "text";
  }
}
