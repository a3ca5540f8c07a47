import { type Flags, loadConfig } from "../config/load.js";
import { inputTopicsOf } from "../config/topics.js";
import { InputError } from "../errors.js";
import { watchConfig } from "../service/config-watch.js";
import { runOnFile } from "../service/file-service.js";
import { createInstance } from "../service/instance.js";
import { reloadSignals, stopSignal } from "./signals.js";
import { print } from "./stdout.js";

export async function run(flags: Flags): Promise<number> {
  const config = loadConfig(flags, process.env);
  const { brokers, input } = config;
  const topics = input === undefined ? inputTopicsOf(config) : undefined;
  if (config.stoppedBy !== undefined)
    throw new InputError("--stopped-by is for a recording that has ended: use it with analyze --method gpd.");
  if (input === undefined && !(brokers && topics))
    throw new InputError(
      "run needs --brokers and --topic, or --input. For two topics of poses, give --truth-topic and --estimate-topic.",
    );
  if (input === undefined && config.stateDir !== undefined)
    throw new InputError("--state-dir goes with --input; on Kafka, state is kept in a topic.");
  const instance = createInstance(config);
  const stop = stopSignal();
  const watching = watchConfig(instance, flags, process.env, reloadSignals());
  try {
    await instance.outputs.listen();
    if (input !== undefined) {
      await runOnFile(instance, { path: input, write: print, stop });
    } else if (brokers && topics) {
      const { runOnKafka } = await import("../service/kafka-service.js");
      await runOnKafka(instance, { brokers, ...topics, stop });
    }
    instance.log.info({ ...instance.counters }, "stopped");
    return 0;
  } finally {
    watching.unsubscribe();
    await instance.close();
  }
}
