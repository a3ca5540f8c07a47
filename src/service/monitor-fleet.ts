import {
  catchError,
  concatMap,
  concatWith,
  defer,
  endWith,
  ignoreElements,
  map,
  mergeWith,
  Observable,
  type OperatorFunction,
  Subject,
  tap,
} from "rxjs";
import type { MonitorSettings } from "../config/catalogue.js";
import { libraryConfig } from "../config/load.js";
import { decodeOptionsOf, modelSettingsOf, poseSettingsOf } from "../config/model.js";
import { BadMessage } from "../ingest/decode/bad-message.js";
import { DecoderMemory } from "../ingest/decode/decoder-memory.js";
import { MessageDecoder } from "../ingest/decode/message.js";
import { NO_FALLBACK } from "../ingest/decode/record.js";
import { joinPoses, readUntil } from "../ingest/join/join-poses.js";
import { PoseStore } from "../ingest/join/pose-store.js";
import type { Fitter } from "../model/refit.js";
import { SampleBatch } from "../model/sample-batch.js";
import type { RefitDue } from "../model/signal.js";
import type { StreamEvent } from "../model/stream.js";
import { expandEach } from "../operators/expand-each.js";
import { emptyState, type MonitorState } from "../operators/monitor-state.js";
import { Pipeline } from "../operators/pipeline.js";
import { TICK_MS } from "./input-pace.js";

export interface MonitorOptions {
  /** The config file's keys in camel case, such as `{ period: "100h", limit: 1.4 }`. */
  settings?: MonitorSettings;
  /** By default fits run in this thread; a `FitPool` runs them in workers. */
  fit?: Fitter;
  /** Without it, a message that cannot be read ends the stream with an error. */
  onBadMessage?(message: unknown, reason: string): void;
}

/** An empty state for the operators to share. */
export const createMonitorState = (settings: MonitorSettings = {}): MonitorState =>
  emptyState(modelSettingsOf(libraryConfig(settings)));

/**
 * Reads parsed messages (an object, or an array of them) into batches of samples, and joins those that have one pose.
 *
 *     messages  -a--[b c]--|
 *     batches   -A--B------|
 */
export function decodeMessages({
  settings = {},
  onBadMessage,
}: Omit<MonitorOptions, "fit"> = {}): OperatorFunction<unknown, SampleBatch> {
  const config = libraryConfig(settings);
  const options = decodeOptionsOf(config);
  return (messages) =>
    defer(() => {
      const decoder = new MessageDecoder(options);
      const fallback = { ...NO_FALLBACK, memory: new DecoderMemory() };
      const decode = (message: unknown, emit: (batch: SampleBatch) => void): void => {
        const batch = new SampleBatch();
        try {
          decoder.decode(message, fallback, batch);
        } catch (error) {
          if (!(error instanceof BadMessage && onBadMessage)) throw error;
          if (batch.records === 0) fallback.memory.damage.add(error, null);
          onBadMessage(message, error.message);
        } finally {
          // The good items of a bad array still count.
          emit(batch);
        }
      };
      const poses = new PoseStore(poseSettingsOf(config), (problem) => {
        if (!onBadMessage) throw problem;
        onBadMessage(null, problem.message);
      });
      return messages.pipe(expandEach(decode), endWith(readUntil(Infinity)), joinPoses(poses));
    });
}

/**
 * The whole service as one operator: parsed messages in, events out. When the source completes, every stream is
 * refitted once more, as is a vehicle that falls quiet before then.
 * Messages that arrive while it waits for a fit are queued, and an error waits behind them.
 *
 *     messages  -a--b--c--|
 *     events    ----x-----(yz|)
 */
export function monitorFleet(options: MonitorOptions = {}): OperatorFunction<unknown, StreamEvent> {
  const settings = modelSettingsOf(libraryConfig(options.settings ?? {}));
  const decode = decodeMessages(options);
  return (messages) =>
    new Observable((subscriber) => {
      const pipeline = new Pipeline(emptyState(settings), { fit: options.fit }, (event) => subscriber.next(event));
      subscriber.add(() => pipeline.close());
      const quiet = new Subject<RefitDue[]>();
      let queued = 0;
      let lastTick = Date.now();
      const timer = setInterval(() => {
        // Silence counts up to the tick before: the source has had its turn since, however long this thread was busy.
        if (queued === 0) quiet.next(pipeline.quiet.take(lastTick));
        lastTick = Date.now();
      }, TICK_MS).unref();
      subscriber.add(() => clearInterval(timer));
      return messages
        .pipe(
          decode,
          map((batch) => [batch]),
          catchError((error) => [{ error }]),
          tap({ complete: () => quiet.complete() }),
          mergeWith(quiet),
          tap(() => queued++),
          concatMap(async (next) => {
            await (Array.isArray(next) ? pipeline.send(next) : pipeline.drain().then(() => Promise.reject(next.error)));
            queued--;
          }),
          concatWith(defer(() => pipeline.finish())),
          ignoreElements(),
        )
        .subscribe(subscriber);
    });
}
