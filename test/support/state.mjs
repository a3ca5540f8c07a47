import { createHash } from "node:crypto";
import { loadConfig } from "../../dist/config/load.js";
import { decodeOptionsOf, modelSettingsOf, poseSettingsOf } from "../../dist/config/model.js";
import { MessageDecoder } from "../../dist/ingest/decode/message.js";
import { NO_FALLBACK } from "../../dist/ingest/decode/record.js";
import { throughJoin } from "../../dist/ingest/join/join-poses.js";
import { PoseStore } from "../../dist/ingest/join/pose-store.js";
import { carriedAxes } from "../../dist/model/axes.js";
import { SampleBatch } from "../../dist/model/sample-batch.js";
import { emptyState } from "../../dist/operators/monitor-state.js";
import { Pipeline } from "../../dist/operators/pipeline.js";
import { Checkpointer } from "../../dist/service/checkpointer.js";
import { Restore } from "../../dist/service/restore.js";
import { ArchiveWriter } from "../../dist/state/archive.js";
import { atOnce } from "../../dist/state/steps.js";

/** The real pipeline with no broker and no threads, and what a test needs to feed, store and compare it. */
export function testPipeline(settings = {}, { holdsFleet, onEvent, ...options } = {}) {
  const config = loadConfig(settings, {});
  const events = [];
  const state = emptyState(modelSettingsOf(config), undefined, holdsFleet);
  const pipeline = new Pipeline(state, options, onEvent ?? ((event) => events.push(event)));
  const decoder = new MessageDecoder(decodeOptionsOf(config));
  const poses = new PoseStore(poseSettingsOf(config), () => {});
  const checkpointer = new Checkpointer(pipeline, poses);
  const restore = new Restore(checkpointer);
  return {
    pipeline,
    state,
    events,
    checkpointer,

    capture: (bookmark = {}) => atOnce(checkpointer.capture(bookmark)),
    apply: (bytes) => atOnce(restore.apply(bytes)),
    resume: () => restore.finish(),
    noteDamage: (detail) => restore.noteDamage(detail),
    feed(messages) {
      const batch = new SampleBatch();
      decoder.decode(messages, NO_FALLBACK, batch);
      return pipeline.send(throughJoin(poses, batch));
    },
    /** Each vehicle's windows, clock, verdicts and fits: all its state but when it was last heard from. */
    vehicleStates() {
      const states = {};
      for (const [name, vehicle] of state.windows) {
        const writer = new ArchiveWriter();
        // A release that has expired has no clock.
        for (const part of [vehicle, state.driving.get(name)]) part?.persist(writer);
        state.order.get(name).sequencer.persist(writer, carriedAxes(state.settings.axes));
        const records = state.verdicts
          .ids()
          .filter((id) => JSON.parse(id)[0] === name && state.verdicts.recordOf(id))
          .map((id) => [id, state.verdicts.recordOf(id)]);
        states[name] = {
          summary: createHash("sha256").update(JSON.stringify(vehicle.streams[0].window.summary())).digest("hex"),
          windows: createHash("sha256").update(Buffer.concat(writer.parts())).digest("hex"),
          ...Object.fromEntries(records),
        };
      }
      return states;
    },
  };
}

/** Settings as flags. */
export const flagsOf = (settings) =>
  Object.entries(settings).flatMap(([key, value]) => [
    `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`,
    String(value),
  ]);
