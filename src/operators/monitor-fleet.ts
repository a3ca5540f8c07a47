import { concatMap, Observable, type OperatorFunction } from "rxjs";
import { loadConfig } from "../config/load.js";
import { decodeOptionsOf, modelSettingsOf } from "../config/model.js";
import { estimateTail } from "../estimators/methods/estimate.js";
import { BadMessage } from "../ingest/decode/bad-message.js";
import { MessageDecoder } from "../ingest/decode/message.js";
import { NO_FALLBACK } from "../ingest/decode/record.js";
import { SampleBatch } from "../ingest/sample-batch.js";
import { type Fitter, Pipeline } from "./pipeline.js";
import type { StreamEvent } from "./stream.js";

export interface MonitorOptions {
  /** The config file's keys in camel case, such as `{ period: "100h", limit: 1.4 }`. */
  settings?: Record<string, unknown>;
  /** Runs one fit. By default that is done in this thread; a `FitPool` does it in workers. */
  fit?: Fitter;
  /** Without it, a message that cannot be read ends the stream with an error. */
  onBadMessage?(message: unknown, reason: string): void;
}

/**
 * The service's whole pipeline as one operator: parsed messages (an object, or an array of them) in, `bound` and
 * `alert` events out. When the source completes, every stream is refitted once more. Messages that arrive while it
 * waits for a fit are queued.
 *
 *     messages  -a--b--c--|
 *     events    ----x-----(yz|)
 */
export function monitorFleet(options: MonitorOptions = {}): OperatorFunction<unknown, StreamEvent> {
  const { fit = (job) => [estimateTail(job.summary, job.options)], onBadMessage } = options;
  const config = loadConfig(options.settings ?? {}, {});
  const decoder = new MessageDecoder(decodeOptionsOf(config));
  const decode = (message: unknown): SampleBatch => {
    const batch = new SampleBatch();
    try {
      decoder.decode(message, NO_FALLBACK, batch);
    } catch (error) {
      if (!(error instanceof BadMessage && onBadMessage)) throw error;
      onBadMessage(message, error.message);
    }
    return batch;
  };
  return (messages) =>
    new Observable((subscriber) => {
      const pipeline = new Pipeline(modelSettingsOf(config), { fit, onEvent: (event) => subscriber.next(event) });
      const error = (cause: unknown): void => subscriber.error(cause);
      const complete = (): void => void pipeline.finish().then(() => subscriber.complete(), error);
      subscriber.add(
        messages.pipe(concatMap((message) => pipeline.ingest(decode(message)))).subscribe({ error, complete }),
      );
      return () => pipeline.close();
    });
}
