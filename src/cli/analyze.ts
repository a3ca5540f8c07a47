import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { type BadLine, readSamples } from "../ingest/files/read-samples.js";
import type { SampleBatch } from "../ingest/sample-batch.js";
import { ruleApplies, sameSpan } from "../operators/limits/rules.js";
import type { ModelSettings } from "../operators/settings.js";
import type { StreamResult } from "../operators/stream.js";
import { formatTable, printable } from "../outputs/table.js";
import { analyzeRecording } from "../service/analysis.js";
import { Tally } from "../tally.js";
import { Progress } from "./progress.js";
import { print } from "./stdout.js";

export interface AnalyzeFlags {
  json?: boolean;
}

const BAD_LINES_SHOWN = 20;

const warn = (text: string): void => void process.stderr.write(`${printable(text)}\n`);

/**
 * Whether the streams show that the rules are met. A rule for all streams is met by the vehicles alone, as a pool
 * of vehicles that are each within a limit is within it too, even where its own fit cannot show that.
 */
function limitsAreMet(streams: StreamResult[], { limits, periods }: ModelSettings): boolean {
  const verdicts = limits.flatMap((rule) => {
    const judged = streams.filter(
      (stream) => ruleApplies(rule, stream) && (rule.context !== undefined || stream.vehicle !== null),
    );
    const at = periods.findIndex((period) => sameSpan(period, rule.period));
    if (judged.length > 0) return judged.map(({ levels }) => levels[at].verdict);
    warn(
      `No stream is under the ${rule.axis} limit of ${rule.metres} m for ${rule.context ?? rule.vehicle ?? "all vehicles"}.`,
    );
    return streams.some(({ axis }) => axis === rule.axis) ? [] : ["unknown"];
  });
  const exceeded = streams.some(({ levels }) => levels.some(({ verdict }) => verdict === "exceeded"));
  return !exceeded && verdicts.length > 0 && verdicts.every((verdict) => verdict === "within");
}

export async function analyze(config: Config, files: string[], flags: AnalyzeFlags): Promise<number> {
  const tally = new Tally();
  const progress = new Progress(files);
  const hooks = {
    onBytes: (count: number) => progress.advance(count),
    onBadLine({ file, line, reason }: BadLine): void {
      if (++tally.badMessages <= BAD_LINES_SHOWN) warn(`${file}, line ${line}: ${reason}`);
    },
  };
  async function* batches(admit: (vehicle: string) => boolean): AsyncGenerator<SampleBatch> {
    for (const file of files) yield* readSamples(file, decodeOptionsOf(config), { ...hooks, admit });
    progress.end();
  }
  const { settings, streams } = await analyzeRecording(batches, config, tally);
  const skipped = { invalid: tally.invalid, badLines: tally.badMessages };
  if (tally.invalid + tally.badMessages > 0) {
    warn(`Skipped ${tally.invalid} samples with no valid value; ${tally.badMessages} lines could not be read.`);
  }
  const legend =
    `Metres, by the ${settings.method} method. "upper" bounds the error passed once in a period, which is "x data" ` +
    "times the data.\nA bound in brackets is not to be trusted.\n\n";
  await print(flags.json ? `${JSON.stringify({ streams, skipped }, null, 2)}\n` : legend + formatTable(streams));
  return settings.limits.length === 0 || limitsAreMet(streams, settings) ? 0 : 3;
}
