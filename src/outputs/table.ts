import { type Input, warningsIn } from "../model/provenance.js";
import { isAlarming, judgedBound, type StreamResult } from "../model/stream.js";
import { decidingLevel, lowestLimit } from "./risk.js";
import {
  boundText,
  count,
  driven,
  excursionText,
  limitText,
  nextStep,
  shorterPeriodLines,
  sized,
  standing,
  streamName,
} from "./words.js";

/** Control characters in a name could otherwise redraw the terminal. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cf}]/gu, "\uFFFD");

const HEADER = ["stream", "axis", "driving", "95% under", "largest", "once in", "bound", "limit", "verdict"];
const TEXT_COLUMNS = ["stream", "axis", "once in", "verdict"];
/** A reason that so many streams have is said once. */
const FEWEST_SHARING = 3;

function rowsOf(stream: StreamResult): string[][] {
  const about = [
    printable(streamName(stream)),
    stream.axis,
    driven(stream),
    sized(stream.percentiles?.p95 ?? null, stream.unit),
    sized(stream.largest, stream.unit, lowestLimit(stream)),
  ];
  return stream.levels.map((level, i) => [
    ...about.map((cell) => (i === 0 ? cell : "")),
    level.counts === "excursions" ? `${level.period} (excursions)` : level.period,
    boundText(stream, judgedBound(level), "upperWithMargin", (value) => sized(value, stream.unit, level.limit)),
    limitText(level.limit, stream.unit),
    level.limit === null ? "-" : level.verdict,
  ]);
}

/** Why each stream has its verdict, what to do, and its worst excursion. A reason that many of `all` share is said of the first. */
function findingsOf(streams: StreamResult[], all: StreamResult[]): string[] {
  const sharing = new Map<string, number>();
  for (const { reasons } of all)
    for (const code of new Set(reasons.map((reason) => reason.code))) sharing.set(code, (sharing.get(code) ?? 0) + 1);
  const said = new Set<string>();
  return streams.flatMap((stream) => {
    const level = decidingLevel(stream);
    const why = standing(stream, level);
    const lead = stream.reasons.find(({ message }) => why.includes(message));
    if (lead && said.has(lead.code) && !isAlarming(level.verdict)) return [];
    const likewise = (code = ""): string => {
      const others = (sharing.get(code) ?? 0) - 1;
      if (others < FEWEST_SHARING - 1 || said.has(code)) return "";
      said.add(code);
      return ` Likewise for ${count(others)} more streams.`;
    };
    const [worst] = stream.worst;
    const whose = stream.vehicle === null && worst?.vehicle ? `, by ${worst.vehicle}` : "";
    return [
      `${streamName(stream)}, ${stream.axis}: ${why}${level.limit === null ? "" : ` ${nextStep(stream, level)}`}${likewise(lead?.code)}`,
      ...shorterPeriodLines(stream).map((line) => `  ${line}`),
      ...(worst ? [`  Worst excursion: ${excursionText(worst, stream.unit)}${whose}.`] : []),
      ...stream.reasons.flatMap(({ code, message }) =>
        why.includes(message) || said.has(code) ? [] : `  ${message}${likewise(code)}`,
      ),
    ].map(printable);
  });
}

export const LEGEND =
  "A stream is one vehicle, or a pool of them in brackets, on one axis. An excursion is one run of large errors.\n" +
  "An error over the bound should come at most once in that much driving. A bound in brackets is not to be trusted.\n" +
  "The bound includes a margin for reaching beyond the recording, which shrinks as the driving grows.\n" +
  "A pool counts for the overall verdict only if it is exceeded, or a rule names its context.\n";

/** Rows as lines of columns. The first row is the header, and those of its columns that are not text are set right. */
export function aligned(rows: string[][], textColumns: string[]): string[] {
  const widths = rows[0].map((_, column) => rows.reduce((width, row) => Math.max(width, row[column].length), 0));
  const pad = (cell: string, column: number): string =>
    textColumns.includes(rows[0][column]) ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

/** A row for each stream and period, and then the findings of the `explained` streams. */
export function formatTable(streams: StreamResult[], explained = streams, all: StreamResult[] = []): string {
  const lines = aligned([HEADER, ...streams.flatMap(rowsOf)], TEXT_COLUMNS);
  const notes = findingsOf(explained, all);
  return `${[...lines, ...(notes.length > 0 ? ["", ...notes] : [])].join("\n")}\n`;
}

const MOST_WARNINGS = 5;

export function warningLines(inputs: Input[], most = MOST_WARNINGS): string {
  const lines = warningsIn(inputs);
  const more =
    lines.length > most ? [`${count(lines.length - most)} more warnings are in --json, and --all prints them.`] : [];
  return [...lines.slice(0, most), ...more].map((line) => `${printable(line)}\n`).join("");
}
