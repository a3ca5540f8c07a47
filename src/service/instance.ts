import { BehaviorSubject } from "rxjs";
import type { Config } from "../config/catalogue.js";
import { modelSettingsOf } from "../config/model.js";
import { createLogger, type Logger } from "../log.js";
import { Counters } from "../model/counters.js";
import { type Rules, rulesOf } from "../model/settings.js";
import { type StreamEvent, streamId } from "../model/stream.js";
import type { PipeOptions } from "../operators/monitor.js";
import { emptyState } from "../operators/monitor-state.js";
import { Pipeline } from "../operators/pipeline.js";
import { LiveOutputs } from "../outputs/live-outputs.js";
import { FitPool } from "../refits/fit-pool.js";

/** One process of `run` or `demo`: what its pipelines share, whatever their source. */
export interface Instance {
  /** As at the start. */
  config: Config;
  /** As last reloaded. A pipeline opens with them, and its source takes up later ones between batches. */
  rules: BehaviorSubject<Rules>;
  log: Logger;
  counters: Counters;
  outputs: LiveOutputs;
  /** A live source does not wait long for a slow fit. `publish` shows an event in the API, the metrics and the page. */
  openPipeline(
    source: { partition: number; live: boolean; holdsFleet?: boolean },
    onEvent: (event: StreamEvent, publish: () => void) => void,
  ): Pipeline;
  close(): Promise<void>;
}

export function createInstance(config: Config): Instance {
  const [settings, log, counters] = [modelSettingsOf(config), createLogger(config.logLevel), new Counters()];
  const outputs = new LiveOutputs(config, settings, counters, log);
  const workers = new FitPool({
    workers: config.workers,
    deadlineSeconds: config.fitDeadline,
    onFit: (result, seconds) => {
      outputs.metrics.countFit(result, seconds);
      if (result !== "done") log.warn({ result }, "a fit did not finish");
    },
  });
  const rules = new BehaviorSubject(rulesOf(settings));
  rules.subscribe((each) => outputs.rules.setRules(each));
  return {
    config,
    rules,
    log,
    counters,
    outputs,
    openPipeline({ partition, live, holdsFleet }, onEvent) {
      const options: PipeOptions = {
        fit: (job) => workers.fit(job),
        patienceMs: live ? config.fitPatience * 1000 : Infinity,
        onForgotten: (id) => outputs.latest.forget(id, partition),
      };
      const state = emptyState({ ...settings, ...rules.value }, counters, holdsFleet);
      const pipeline = new Pipeline(state, options, (event) => {
        // A later result may have taken its place by the time that it is published.
        const stored = state.verdicts.latest.get(streamId(event));
        onEvent(event, () => outputs.publish(event, stored, partition));
      });
      outputs.latest.arrivals.set(partition, (source) => state.order.get(source)?.seenAt);
      outputs.diagnosers.set(partition, async (stream) => {
        const job = pipeline.currentJob(stream);
        return job && workers.diagnose(job);
      });
      return pipeline;
    },
    async close() {
      outputs.close();
      await workers.close();
    },
  };
}
