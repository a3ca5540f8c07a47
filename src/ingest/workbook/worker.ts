// Reads a workbook on a thread of its own, whose memory and time can be capped.
import { parentPort, workerData } from "node:worker_threads";
import readWorkbook from "read-excel-file/universal";
import type { Cell } from "../files/rows.js";
import { mended } from "./mend.js";

export interface Sheet {
  name: string;
  rows: Cell[][];
}

/** The days from which workbooks count. A time with no date falls on the first of them. */
const ORIGINS = [Date.UTC(1904, 0, 1), Date.UTC(1899, 11, 30)];

/** A cell has no zone. */
function dateText(milliseconds: number): string {
  const text = new Date(milliseconds).toISOString().slice(0, -1);
  const origin = milliseconds < Date.UTC(1905, 0, 1) ? ORIGINS.find((each) => each <= milliseconds) : undefined;
  return origin === undefined ? text : Math.floor((milliseconds - origin) / 3.6e6) + text.slice(-10);
}

function rowsOf(data: unknown[][]): Cell[][] {
  const columns = (data[0] ?? []).flatMap((_, i) => (data.some((row) => row[i] !== null) ? i : []));
  // The library rounds dates down, so that 0.100 s may come as 0.099 s.
  const steps = columns.map((i) =>
    data.every((row) => !(row[i] instanceof Date) || [0, 9].includes(row[i].getUTCMilliseconds() % 10)) ? 10 : 1,
  );
  return data.map((row) =>
    columns.map((i, at) => {
      const value = row[i];
      if (!(value instanceof Date)) return typeof value === "number" ? value : String(value ?? "");
      return Number.isNaN(value.getTime())
        ? "(no date)"
        : dateText(steps[at] * Math.round(value.getTime() / steps[at]));
    }),
  );
}

const sheets = await readWorkbook(mended(workerData));
parentPort?.postMessage(sheets.map(({ sheet, data }): Sheet => ({ name: sheet, rows: rowsOf(data) })));
