import type { Finding } from "../causes/finding.js";
import { inPieces } from "../model/lists.js";
import type { StreamResult } from "../model/stream.js";

/** A spreadsheet runs a cell that starts like a formula, even in quotes, unless an apostrophe comes first. */
const csvCell = (value: unknown): string =>
  typeof value === "string"
    ? `"${value.replace(/^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])/, "'").replaceAll('"', '""')}"`
    : String(value ?? "");

const NAME_COLUMNS = ["vehicle", "context", "release"];
/** Names that a spreadsheet would turn into a number, a date or a truth value. None of them can hold a quote. */
const CONVERTED =
  /^(true|false|([\d.,($€£]|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ ./-]*\d)[\w .,:/%()+-]{0,200})$/i;

/** A spreadsheet converts 007 even in quotes, but not as the formula ="007". */
const nameCell = (value: unknown): string =>
  typeof value === "string" && CONVERTED.test(value) ? `"=""${value}"""` : csvCell(value);

export function csvRows(columns: string[], rows: object[], forSpreadsheet = false): string {
  const cells = columns.map((column) => (forSpreadsheet && NAME_COLUMNS.includes(column) ? nameCell : csvCell));
  return rows
    .map((row) => `${columns.map((column, i) => cells[i](row[column as keyof object])).join(",")}\r\n`)
    .join("");
}

const ITEMS_A_PIECE = 200;

/** A long table, in pieces. A spreadsheet needs a byte order mark to read UTF-8, which would trip a program. */
export function* csvPieces<T>(
  columns: string[],
  items: T[],
  rowsOf: (item: T) => object[],
  forSpreadsheet: boolean,
): Generator<string> {
  yield (forSpreadsheet ? "\ufeff" : "") + csvOf(columns, []);
  for (const some of inPieces(items, ITEMS_A_PIECE)) yield csvRows(columns, some.flatMap(rowsOf), forSpreadsheet);
}

export const csvOf = (columns: string[], rows: object[]): string => `${columns.join(",")}\r\n${csvRows(columns, rows)}`;

// biome-ignore format: a list
const LEVEL_COLUMNS = [
  "vehicle", "context", "axis", "unit", "period", "verdict", "limit", "counts", "estimate", "lower", "upper", "excursionUpper",
  "extrapolation", "drivingSecondsNeeded", "status", "reasons", "samples", "skipped", "drivingSeconds", "drivenMeters", "largest",
  "release", "measuredShare", "longestOutageSeconds",
];

/** They end every table, so that a reader who counts columns finds the others in their places. */
const LAST_COLUMNS = ["upperWithMargin", "excursionUpperWithMargin", "group", "p50", "p95", "p99"];

const levelRows = (stream: StreamResult, more: object = {}): object[] =>
  stream.levels.map((level) => {
    const { measuredShare, longestOutage } = stream.account;
    const reasons = stream.reasons.map(({ code }) => code).join(" ");
    return Object.assign(
      {},
      stream,
      stream.percentiles,
      level,
      {
        excursionUpper: level.excursion.upper,
        excursionUpperWithMargin: level.excursion.upperWithMargin,
        reasons,
        measuredShare,
        longestOutageSeconds: longestOutage?.seconds ?? 0,
      },
      more,
    );
  });

export const CSV_TYPE = "text/csv; charset=utf-8";

/** The table of `--csv`, with the age of each stream's last sample. */
export const verdictPieces = <T extends { age: number | null }>(
  items: T[],
  streamIn: (item: T) => StreamResult,
  forSpreadsheet: boolean,
): Generator<string> =>
  csvPieces(
    [...LEVEL_COLUMNS, "secondsSinceSample", ...LAST_COLUMNS],
    items,
    (item) => levelRows(streamIn(item), { secondsSinceSample: item.age }),
    forSpreadsheet,
  );

const FINDING_COLUMNS = "part,condition,atMost,atLeast,is,lat,lon,x,y,radiusMeters,shareOfWorst,shareOfDriving".split(
  ",",
);

/** A row for each stream and period; and then, for each finding, those of the driving without it and within it. */
export function levelsCsv(streams: StreamResult[], findings?: Finding[]): string {
  const ofFindings = (findings ?? []).flatMap((finding) =>
    (["rest", "inside"] as const).flatMap((part) => {
      const own = finding[part];
      return own ? levelRows(own.stream, { ...finding, ...finding.position, part }) : [];
    }),
  );
  const rows = streams.flatMap((stream) => levelRows(stream));
  return csvOf([...LEVEL_COLUMNS, ...(findings ? FINDING_COLUMNS : []), ...LAST_COLUMNS], [...rows, ...ofFindings]);
}
