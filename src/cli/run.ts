import type { Config } from "../config/catalogue.js";
import { modelSettingsOf } from "../config/model.js";
import { InputError } from "../errors.js";
import { runOnFile } from "../service/file-service.js";
import { Station } from "../service/station.js";
import { stopSignal } from "./signals.js";
import { print } from "./stdout.js";

export async function run(config: Config): Promise<number> {
  const { brokers, topic, input } = config;
  if (input === undefined && !(brokers && topic)) throw new InputError("run needs --brokers and --topic, or --input.");
  if (input === undefined && config.stateDir !== undefined)
    throw new InputError("--state-dir goes with --input; on Kafka, state is kept in a topic.");
  const station = new Station(config, modelSettingsOf(config));
  const stop = stopSignal();
  try {
    await station.listen();
    if (input !== undefined) {
      await runOnFile(station, config, { path: input, write: print, stop });
    } else if (brokers && topic) {
      const { runOnKafka } = await import("../service/kafka-service.js");
      await runOnKafka(station, config, { brokers, topic, stop });
    }
    station.log.info({ ...station.tally }, "stopped");
    return 0;
  } finally {
    await station.close();
  }
}
