import type { StreamResult } from "../model/stream.js";
import { duration, figure, streamName } from "./words.js";

/** Control characters in a name could otherwise redraw the terminal. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cf}]/gu, "\uFFFD");

const HEADER = [
  "stream",
  "axis",
  "samples",
  "driving",
  "largest",
  "status",
  "period",
  "x data",
  "estimate",
  "upper",
  "limit",
  "verdict",
];
const TEXT_COLUMNS = new Set(["stream", "axis", "status", "period", "verdict"]);

function rowsOf(stream: StreamResult): string[][] {
  const about = [
    printable(streamName(stream)),
    stream.axis,
    stream.samples.toLocaleString("en-US"),
    duration(stream.drivingSeconds),
    figure(stream.largest),
    stream.status,
  ];
  return stream.levels.map((level, i) => {
    const { estimate, upper } = level.counts === "excursions" ? level.excursion : level;
    return [
      ...about.map((cell) => (i === 0 ? cell : "")),
      level.counts === "excursions" ? `${level.period} (excursions)` : level.period,
      figure(level.extrapolation),
      figure(estimate),
      stream.status === "ok" || upper === null ? figure(upper) : `(${figure(upper)})`,
      figure(level.limit),
      level.limit === null ? "-" : level.verdict,
    ];
  });
}

/** A row for each stream and period, in metres, and then the streams' reasons. */
export function formatTable(streams: StreamResult[]): string {
  const rows = [HEADER, ...streams.flatMap(rowsOf)];
  const widths = HEADER.map((_, column) => rows.reduce((width, row) => Math.max(width, row[column].length), 0));
  const pad = (cell: string, column: number): string =>
    TEXT_COLUMNS.has(HEADER[column]) ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  const lines = rows.map((row) => row.map(pad).join("  ").trimEnd());
  const notes = streams.flatMap((stream) =>
    stream.reasons.map(({ message }) => printable(`${streamName(stream)}, ${stream.axis}: ${message}`)),
  );
  return `${[...lines, ...(notes.length > 0 ? ["", ...notes] : [])].join("\n")}\n`;
}
