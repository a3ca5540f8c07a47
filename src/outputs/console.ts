// What `analyze` prints for a person: the verdict first, and then the streams that most need attention.
import type { Explanation } from "../causes/finding.js";
import type { Input } from "../model/provenance.js";
import type { StreamResult } from "../model/stream.js";
import type { Overall } from "../verdicts/overall.js";
import { explanationText } from "./findings.js";
import { decidingLevel, riskOf } from "./risk.js";
import { formatTable, LEGEND, printable, warningLines } from "./table.js";
import { conclusion, conditionLines, count, tallyText } from "./words.js";

const MOST_STREAMS = 10;

interface Printing {
  hasLimits: boolean;
  explanation: Explanation | null;
  /** Every stream and period, with every reason. */
  isWhole: boolean;
}

/** The vehicles, each by its worst verdict. */
function tally(streams: StreamResult[]): string {
  const worst = new Map<string, StreamResult>();
  for (const stream of streams.toSorted((a, b) => riskOf(a) - riskOf(b)))
    if (stream.vehicle !== null) worst.set(stream.vehicle, stream);
  return worst.size > 1 ? `${count(worst.size)} vehicles: ${tallyText([...worst.values()])}.\n` : "";
}

function streamsText(streams: StreamResult[], isWhole: boolean): string {
  if (isWhole || streams.length <= MOST_STREAMS) return formatTable(streams, streams, isWhole ? [] : streams);
  // A pool mostly repeats its vehicles, unless it has a limit that they lack.
  const limited = new Set(
    streams.flatMap((each) => (each.vehicle === null ? [] : `${each.axis} ${decidingLevel(each).limit}`)),
  );
  const repeats = (each: StreamResult): number =>
    Number(each.vehicle === null && limited.has(`${each.axis} ${decidingLevel(each).limit}`));
  const isFine = (each: StreamResult): number =>
    Number(decidingLevel(each).limit === null || decidingLevel(each).verdict === "within");
  const shown = streams
    .toSorted((a, b) => isFine(a) - isFine(b) || repeats(a) - repeats(b) || riskOf(b) - riskOf(a))
    .slice(0, MOST_STREAMS)
    .map((stream) => ({ ...stream, levels: [decidingLevel(stream)] }));
  const heading = `The ${MOST_STREAMS} of ${count(streams.length)} streams that most need attention. For the rest, add --all, --csv or --report FILE.html.`;
  return `${heading}\n${formatTable(shown, shown, streams)}`;
}

/** The verdict is also the last line, for whoever reads only the end. */
export function consoleText(
  result: Overall & { streams: StreamResult[]; inputs: Input[] },
  { hasLimits, explanation, isWhole }: Printing,
): string {
  const verdict = `${printable(conclusion(result, hasLimits))}\n`;
  const conditions = conditionLines(result.conditions).map((line) => `  ${line}\n`);
  return [
    verdict +
      warningLines(result.inputs, isWhole ? Infinity : undefined) +
      (hasLimits ? `Within needs all of these:\n${conditions.join("")}` : ""),
    tally(result.streams) + streamsText(result.streams, isWhole),
    LEGEND,
    explanation && explanationText(explanation, hasLimits),
    verdict,
  ]
    .filter(Boolean)
    .join("\n");
}
