import { resolve } from "node:path";
import { firstValueFrom, from, fromEvent, map, merge, type Observable, Subject, shareReplay, skip, timer } from "rxjs";
import { decodeOptionsOf, poseSettingsOf } from "../config/model.js";
import { InputError } from "../errors.js";
import { Ambiguity } from "../ingest/decode/bad-message.js";
import { InputTracker } from "../ingest/files/bookmark.js";
import { type BadLine, readSamples } from "../ingest/files/read-samples.js";
import { readUntil, throughJoin } from "../ingest/join/join-poses.js";
import { PoseStore } from "../ingest/join/pose-store.js";
import type { SampleBatch } from "../model/sample-batch.js";
import { eventText } from "../model/stream.js";
import { Admission } from "./admission.js";
import { FileCommits } from "./file-commits.js";
import { InputPace, TICK_MS } from "./input-pace.js";
import type { Instance } from "./instance.js";
import { alertsInFolder, storeAlerts } from "./past-alerts.js";

export interface FileRun {
  path: string;
  write(text: string): Promise<void>;
  stop: AbortSignal;
}

/** Runs the pipeline on a file or standard input, and writes its events as JSON Lines. */
export async function runOnFile(instance: Instance, { path, write, stop }: FileRun): Promise<void> {
  const { config, counters, log, outputs } = instance;
  let written = Promise.resolve();
  let rules = instance.rules.value;
  const eventHeld = new Subject<void>();
  const keepAlerts = (): void => storeAlerts(config.stateDir as string, outputs.latest.alerts);
  // Standard input may be live, but a pipe can wait, and waiting keeps a replay exact.
  const pipeline = instance.openPipeline({ partition: 0, live: false }, (event, publish) => {
    if (commits) {
      const show = (): void => {
        publish();
        if (outputs.latest.alerts[0]?.alert === event) keepAlerts();
      };
      commits.hold({ event, publish: show });
      eventHeld.next();
    } else {
      publish();
      written = write(`${eventText(event)}\n`);
    }
  });
  const poses = new PoseStore(poseSettingsOf(config), (problem) => {
    if (problem instanceof Ambiguity) throw new InputError(`${path}: ${problem.message}.`);
    counters.countBad(problem.code);
  });
  const commits: FileCommits | null =
    config.stateDir === undefined ? null : new FileCommits(pipeline, poses, config.stateDir, write);
  const onBadLine = (bad: BadLine): void => {
    counters.countBad(bad.code);
    log.warn(bad, "bad line");
  };
  try {
    await commits?.restore();
    if (config.stateDir !== undefined) outputs.recall(alertsInFolder(config.stateDir));
    if (outputs.latest.alerts.length > 0) keepAlerts();
    // The refits that were under way, or new settings, may have raised one already.
    while (commits?.hasAlarm) await commits.commit();
    outputs.showRestored(pipeline.state.verdicts, 0);
    outputs.isReady = () => true;
    const tracker = commits ? new InputTracker(path === "-" ? path : resolve(path), commits.inputs) : undefined;
    const admission = new Admission(pipeline.state);
    const batches = readSamples(path, decodeOptionsOf(config), {
      onBadLine,
      onNote: (sentence) => log.info(sentence),
      tracker,
      refusalOf: admission.refusalOf,
      // A file is decoded from its start by every run, which brings back what the decoder knew.
      memory: path === "-" ? commits?.checkpointer.decoderMemory : undefined,
    });
    const pace = new InputPace(path);
    // Standard input may be silent for long.
    const interruptions = merge(fromEvent(stop, "abort"), instance.rules.pipe(skip(1)), eventHeld, timer(TICK_MS)).pipe(
      map(() => null),
    );
    for (let reading: Observable<IteratorResult<SampleBatch>> | undefined; !stop.aborted; ) {
      if (rules !== instance.rules.value) {
        // A rerun after a crash then changes settings at the same sample, and repeats the same events.
        await commits?.commit();
        rules = instance.rules.value;
        await pipeline.changeSettings(rules);
        await pipeline.judgeAfresh();
        await commits?.commit();
        continue;
      }
      reading ??= from(batches.next()).pipe(shareReplay(1));
      const next = await pace.waitFor(firstValueFrom(merge(reading, interruptions))).catch(async (error) => {
        // Input that is refused must not hide the alarms that came before it.
        await (commits?.hasAlarm ? commits.commit() : commits?.keepUp(Infinity));
        throw error;
      });
      if (next?.done) break;
      if (next) {
        reading = undefined;
        admission.takeNewcomers();
        await pipeline.send(throughJoin(poses, next.value));
        if (commits && tracker) commits.inputs = tracker.current();
      }
      if (pace.takeIdleTick()) {
        await pipeline.send(throughJoin(poses, readUntil(Date.now())));
        await pipeline.send(pipeline.quiet.take(Date.now()));
      }
      await (commits?.keepUp(1000 * config.checkpointInterval) ?? written);
    }
    // With a state to go on from, the poses of an input that was interrupted still wait.
    if (!(stop.aborted && commits)) await pipeline.send(throughJoin(poses, readUntil(Infinity)));
    await (stop.aborted ? pipeline.drain() : pipeline.finish());
    await (commits?.finish() ?? written);
    if (
      counters.badMessages > 0 &&
      !stop.aborted &&
      [...pipeline.state.windows.values()].every(({ position }) => position === 0)
    )
      throw new InputError(`No line of ${path} could be read. The log says why.`);
  } finally {
    await commits?.close();
  }
}
