import { once } from "node:events";
import type { DecodeOptions } from "../ingest/decode/record.js";
import { type BadLine, readSamples } from "../ingest/files/read-samples.js";
import type { Station } from "./station.js";

export interface FileRun {
  path: string;
  options: DecodeOptions;
  write(text: string): Promise<void>;
  stop: AbortSignal;
}

/** Runs the pipeline on a file or standard input, and writes its events as JSON Lines. */
export async function runOnFile(station: Station, { path, options, write, stop }: FileRun): Promise<void> {
  let written = Promise.resolve();
  const pipeline = station.openPipeline({
    partition: 0,
    // Standard input may be live, but a pipe can wait, and waiting keeps a replay exact.
    live: false,
    onEvent(event) {
      written = write(`${JSON.stringify(event)}\n`);
    },
  });
  const onBadLine = (bad: BadLine): void => {
    station.tally.badMessages++;
    station.log.warn(bad, "bad line");
  };
  station.isReady = () => true;
  const batches = readSamples(path, options, { onBadLine });
  const stopped = once(stop, "abort").then(() => null);
  for (;;) {
    const next = await Promise.race([stopped, batches.next()]);
    if (next === null || next.done) break;
    await pipeline.ingest(next.value);
    await written;
  }
  await (stop.aborted ? pipeline.drain() : pipeline.finish());
  await written;
}
