import { readFile, stat } from "node:fs/promises";
import { Worker } from "node:worker_threads";
import { InputError, messageOf, quoted } from "../../errors.js";
import { inPieces, someOf } from "../../model/lists.js";
import { lineOf, type Subject, type Table, type TableHooks } from "../files/rows.js";
import { checkArchive, LARGEST_WORKBOOK, MEGABYTE, tooLarge } from "./archive.js";
import type { Sheet } from "./worker.js";

const ROWS_A_CHUNK = 5000;
const HEAD_ROWS = 400;

/** One cell far from the rest makes billions of empty ones, so memory and time go by the size of the file. */
async function parsed(bytes: Buffer, megabytes: number): Promise<Sheet[]> {
  const worker = new Worker(new URL("./worker.js", import.meta.url), {
    workerData: bytes,
    execArgv: [],
    resourceLimits: { maxOldGenerationSizeMb: 160 + 6 * megabytes },
  });
  const excess = tooLarge("its cells need far more memory or time than a workbook of its size should");
  let deadline: NodeJS.Timeout | undefined;
  try {
    return await new Promise((resolve, reject) => {
      deadline = setTimeout(() => reject(excess), 1000 * (20 + 2 * megabytes));
      worker.on("message", resolve);
      worker.on("error", (error: NodeJS.ErrnoException) =>
        reject(error?.code === "ERR_WORKER_OUT_OF_MEMORY" ? excess : error),
      );
      worker.on("exit", () => reject(new Error("it ends early")));
    });
  } finally {
    clearTimeout(deadline);
    await worker.terminate();
  }
}

async function readSheets(file: string, { onBytes }: TableHooks): Promise<Sheet[]> {
  try {
    if ((await stat(file)).size > LARGEST_WORKBOOK) throw tooLarge(`it is over ${LARGEST_WORKBOOK / MEGABYTE} MB`);
    const bytes = await readFile(file);
    const sheets = await parsed(bytes, (await checkArchive(bytes)) / MEGABYTE);
    onBytes?.(bytes.length);
    return sheets;
  } catch (error) {
    const reason = messageOf(error)
      .replace(/\p{C}|\.$/gu, "")
      .slice(0, 200);
    throw new InputError(
      error instanceof InputError
        ? `${file}: ${reason}.`
        : `${file} is a damaged workbook or zip archive (${reason}). Copy it again; or if a spreadsheet opens it, save it as CSV.`,
    );
  }
}

const listed = (sheets: Sheet[]): string =>
  someOf(
    sheets.map(({ name }) => quoted(name)),
    20,
  );

/** Sheets under different headers may be a table and its summary, so only the user can choose among them. */
function chosenOf(sheets: Sheet[], file: string, subject: Subject): Sheet[] {
  const headers = sheets.map(({ rows }) => {
    try {
      return subject.headerIn(rows.slice(0, HEAD_ROWS).map(lineOf));
    } catch (error) {
      // The sheet's reader will say what is wrong with it.
      return messageOf(error);
    }
  });
  const hasNumbers = ({ rows }: Sheet): boolean => rows.some((row) => row.some((cell) => typeof cell === "number"));
  const headed = sheets.filter((_, i) => headers[i] !== undefined);
  const fitting = [headed, sheets.filter(hasNumbers), sheets].find((some) => some.length > 0) ?? [];
  const areAlike = headed.length > 0 && new Set(headers.filter(Boolean)).size === 1;
  if (fitting.length <= 1 || (areAlike && subject.takesSeveral)) return fitting;
  throw new InputError(
    `${file} has the sheets ${listed(fitting)}. Name the one to read after the file, as in "${file}#${fitting[0].name}".`,
  );
}

/** The sheet that is named, or else those that hold the subject. */
export async function sheetsIn(
  file: string,
  wanted: string | undefined,
  subject: Subject,
  hooks: TableHooks,
): Promise<Table[]> {
  const sheets = (await readSheets(file, hooks)).filter(({ rows }) => rows.length > 0);
  if (sheets.length === 0) throw new InputError(`${file} is an empty workbook.`);
  const isWanted = ({ name }: Sheet): boolean => name.normalize().toLowerCase() === wanted?.normalize().toLowerCase();
  const chosen = wanted === undefined ? chosenOf(sheets, file, subject) : sheets.filter(isWanted);
  if (chosen.length === 0) throw new InputError(`${file} has no sheet ${quoted(wanted)}. It has ${listed(sheets)}.`);
  const others = sheets.filter((sheet) => !chosen.includes(sheet));
  if (wanted === undefined && others.length > 0)
    hooks.onNote?.(`${file}: sheets not read, as they have no such table: ${listed(others)}.`);
  return chosen.map(({ name, rows }) => ({
    name: sheets.length > 1 ? `${file}#${name}` : file,
    format: "a workbook",
    sheet: chosen.length > 1 ? name : undefined,
    rows: { [Symbol.iterator]: () => inPieces(rows, ROWS_A_CHUNK) },
  }));
}
