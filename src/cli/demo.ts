import { setImmediate as yieldToServer } from "node:timers/promises";
import type { Config } from "../config/catalogue.js";
import { decodeOptionsOf, modelSettingsOf } from "../config/model.js";
import { MessageDecoder } from "../ingest/decode/message.js";
import { NO_FALLBACK } from "../ingest/decode/record.js";
import { UNIT_SIGNS, unitOf } from "../model/axes.js";
import { SampleBatch } from "../model/sample-batch.js";
import type { StreamEvent } from "../model/stream.js";
import { decidingLevel, isNews } from "../outputs/risk.js";
import { formatTable } from "../outputs/table.js";
import { standing, streamName } from "../outputs/words.js";
import { createInstance } from "../service/instance.js";
import { simulateFleet, vehicleName } from "../simulation/fleet.js";
import { stopSignal } from "./signals.js";
import { pacer } from "./sink.js";
import { print } from "./stdout.js";

const VEHICLES = 12;
const LIMIT = 1.4;
/** Seconds of driving that the fleet has behind it at the start, and that it adds each second. */
const HEAD_START = 3600;
const SPEED = 60;
const DEGRADE_AFTER = HEAD_START + 15 * SPEED;
const TABLE_EVERY = 30 * SPEED;

function announce(event: StreamEvent): void {
  if (event.type !== "alert" || event.vehicle === null || !isNews(event)) return;
  void print(
    `ALERT ${streamName(event)}: ${event.previous} -> ${event.verdict}. ${standing(event, decidingLevel(event))}\n`,
  );
}

export async function demo(given: Config): Promise<number> {
  const config: Config = {
    ...given,
    limit: given.limit ?? LIMIT,
    axis: ["horizontal"],
  };
  const instance = createInstance(config);
  const [rule] = modelSettingsOf({ ...config, limits: [] }).limits;
  const limit = rule ? `a limit of ${rule.size}${UNIT_SIGNS[unitOf(rule.axis, [])]}` : "no limit";
  const stop = stopSignal();
  const url = await instance.outputs.listen();
  await print(
    `${VEHICLES} simulated vehicles drive at ${SPEED} times real time, with ${limit}. ` +
      `${vehicleName(VEHICLES - 1)} is about to degrade.\nLive page: ${url}/   Metrics: ${url}/metrics   Ctrl-C stops.\n`,
  );
  let second = 0;
  const pipeline = instance.openPipeline({ partition: 0, live: true }, (event, publish) => {
    publish();
    if (second > HEAD_START) announce(event);
  });
  instance.outputs.isReady = () => true;

  const fleet = simulateFleet({
    vehicles: VEHICLES,
    rate: 20,
    seed: 1,
    start: Date.now(),
    degradeAfter: DEGRADE_AFTER,
  });
  const decoder = new MessageDecoder(decodeOptionsOf(config));
  let waitUntil = pacer(0);
  for (; !stop.aborted; second++) {
    const batch = new SampleBatch();
    for (const messages of fleet.next().value) decoder.decode(messages, NO_FALLBACK, batch);
    await pipeline.send([batch]);
    if (second >= HEAD_START && (second - HEAD_START) % TABLE_EVERY === 0) {
      await pipeline.drain();
      const streams = instance.outputs.latest.byRisk().map(({ result: stream }) => ({
        ...stream,
        levels: stream.levels.slice(0, 1),
      }));
      const troubled = streams.filter((stream) => decidingLevel(stream).verdict !== "within");
      await print(`\nBounds after ${second / 60} minutes of driving:\n${formatTable(streams, troubled)}\n`);
    }
    if (second === HEAD_START) waitUntil = pacer(SPEED);
    await Promise.all([waitUntil(second - HEAD_START), yieldToServer()]);
  }
  pipeline.close();
  await instance.close();
  return 0;
}
