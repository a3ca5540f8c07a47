import { type Input, warningsIn } from "../model/provenance.js";
import { judgedBound, type StreamResult } from "../model/stream.js";
import { decidingLevel } from "./risk.js";
import {
  boundText,
  driven,
  excursionText,
  figure,
  nextStep,
  shorterPeriodLines,
  standing,
  streamName,
} from "./words.js";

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
  "period/data",
  "estimate",
  "upper",
  "with margin",
  "limit",
  "verdict",
];
const TEXT_COLUMNS = ["stream", "axis", "status", "period", "verdict"];

function rowsOf(stream: StreamResult): string[][] {
  const about = [
    printable(streamName(stream)),
    stream.unit === "m" ? stream.axis : `${stream.axis} (${stream.unit})`,
    stream.samples.toLocaleString("en-US"),
    driven(stream),
    figure(stream.largest),
    stream.status,
  ];
  return stream.levels.map((level, i) => {
    const bound = judgedBound(level);
    return [
      ...about.map((cell) => (i === 0 ? cell : "")),
      level.counts === "excursions" ? `${level.period} (excursions)` : level.period,
      figure(level.extrapolation),
      figure(bound.estimate),
      boundText(stream, bound, "upper", figure),
      boundText(stream, bound, "upperWithMargin", figure),
      figure(level.limit),
      level.limit === null ? "-" : level.verdict,
    ];
  });
}

/** Why a stream has its verdict, what to do, its worst excursion and its other reasons. */
function findingsOf(stream: StreamResult): string[] {
  const level = decidingLevel(stream);
  const why = standing(stream, level);
  const [worst] = stream.worst;
  const whose = stream.vehicle === null && worst?.vehicle ? `, by ${worst.vehicle}` : "";
  return [
    `${streamName(stream)}, ${stream.axis}: ${why}${level.limit === null ? "" : ` ${nextStep(stream, level)}`}`,
    ...shorterPeriodLines(stream).map((line) => `  ${line}`),
    ...(worst ? [`  Worst excursion: ${excursionText(worst, stream.unit)}${whose}.`] : []),
    ...stream.reasons.filter(({ message }) => !why.includes(message)).map(({ message }) => `  ${message}`),
  ].map(printable);
}

export const legendOf = ({ method, confidence }: { method: string; confidence: number }): string =>
  'An error over the bound "with margin" should come at most once in a period. Within needs it to be under the limit.\n' +
  `"upper" is the bound if driving stays like this, with ${Number((100 * confidence).toPrecision(4))}% confidence, by the ${method} method. It decides at-risk.\n` +
  '"period/data" is how many times longer the period is than the driving behind the bound. The margin grows with it.\n' +
  "Errors are in metres unless the axis has a unit. A bound in brackets is not to be trusted.\n";

/** Rows as lines of columns. The first row is the header, and those of its columns that are not text are set right. */
export function aligned(rows: string[][], textColumns: string[]): string[] {
  const widths = rows[0].map((_, column) => rows.reduce((width, row) => Math.max(width, row[column].length), 0));
  const pad = (cell: string, column: number): string =>
    textColumns.includes(rows[0][column]) ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

/** A row for each stream and period, and then the findings of the `explained` streams. */
export function formatTable(streams: StreamResult[], explained = streams): string {
  const lines = aligned([HEADER, ...streams.flatMap(rowsOf)], TEXT_COLUMNS);
  const notes = explained.flatMap(findingsOf);
  return `${[...lines, ...(notes.length > 0 ? ["", ...notes] : [])].join("\n")}\n`;
}

export const warningLines = (inputs: Input[]): string =>
  warningsIn(inputs)
    .map((line) => `${printable(line)}\n`)
    .join("");
