import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf } from "../config/model.js";
import { type BadLine, readSamples } from "../ingest/files/read-samples.js";
import type { SampleBatch } from "../ingest/sample-batch.js";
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

/** Every limit must have been put to some stream, and every stream must be within its limits. */
function limitsAreMet(streams: StreamResult[]): boolean {
  const judged = streams.flatMap(({ levels }) => levels.filter(({ limit }) => limit !== null));
  return judged.length > 0 && judged.every(({ verdict }) => verdict === "within");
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
  async function* batches(): AsyncGenerator<SampleBatch> {
    for (const file of files) yield* readSamples(file, decodeOptionsOf(config), hooks);
    progress.end();
  }
  const { settings, streams } = await analyzeRecording(batches(), config, tally);
  const skipped = { invalid: tally.invalid, badLines: tally.badMessages };
  if (tally.invalid + tally.badMessages > 0) {
    warn(`Skipped ${tally.invalid} samples with no valid value; ${tally.badMessages} lines could not be read.`);
  }
  const legend =
    `Metres, by the ${settings.method} method. "upper" bounds the error passed once in a period, which is "x data" ` +
    "times the data.\nA bound in brackets is not to be trusted.\n\n";
  await print(flags.json ? `${JSON.stringify({ streams, skipped }, null, 2)}\n` : legend + formatTable(streams));
  return settings.limits.length === 0 || limitsAreMet(streams) ? 0 : 3;
}
