import { crc32 } from "@node-rs/crc32";
import { fromBufferPromise } from "yauzl";
import { InputError } from "../../errors.js";

export const MEGABYTE = 1 << 20;
/** A full sheet of five columns unpacks to about this. */
export const LARGEST_WORKBOOK = 256 * MEGABYTE;
/** Real sheets unpack to between 5 and 30 times their size. */
const MOST_EXPANSION = 100;
const MOST_PARTS = 5000;

export const tooLarge = (why: string): InputError =>
  new InputError(`${why}; save the sheet as CSV, which has no limit`);

/** Checks each part of a workbook against its stated size and checksum, which its reader does not. Gives their total size. */
export async function checkArchive(bytes: Buffer): Promise<number> {
  const zip = await fromBufferPromise(bytes);
  if (zip.entryCount > MOST_PARTS) throw tooLarge(`it has over ${MOST_PARTS} parts`);
  const entries = [];
  for await (const entry of zip.eachEntry()) entries.push(entry);
  if (!entries.some(({ fileName }) => fileName === "xl/workbook.xml"))
    throw new InputError("it is a zip archive, or a workbook that is not .xlsx; unpack it, or save it as CSV or .xlsx");
  const total = entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0);
  const most = Math.min(LARGEST_WORKBOOK, MEGABYTE + MOST_EXPANSION * bytes.length);
  if (total > most)
    throw tooLarge(`it unpacks to over ${Math.floor(most / MEGABYTE)} MB, the most for a workbook of its size`);
  for (const entry of entries) {
    let checksum = 0;
    for await (const chunk of await zip.openReadStreamPromise(entry)) checksum = crc32(chunk, checksum);
    if (checksum !== entry.crc32) throw new Error("a part fails its checksum");
  }
  return total;
}
