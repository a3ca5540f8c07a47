// The product's reader needs a patched kafkajs. It gets a thread of its own, so that the tests' client stays plain.
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { ChunkJoiner } from "../../dist/kafka/chunks.js";
import { LogReader } from "../../dist/kafka/log-reader.js";
import { installPatches } from "../../dist/kafka/patches/install.js";
import { kafkaClient } from "../support/kafka.mjs";
import { testPipeline } from "../support/state.mjs";

/** The vehicles' states that a new owner gets from a state topic, and the events of the stored fits that it finishes. */
export async function storedState(brokers, topic, partitions, settings) {
  const worker = new Worker(new URL(import.meta.url), { workerData: { brokers, topic, partitions, settings } });
  const [stored] = await once(worker, "message");
  await worker.terminate();
  return stored;
}

async function restore({ brokers, topic, partitions, settings }) {
  installPatches();
  const [states, events] = [{}, []];
  const reader = new LogReader(kafkaClient(brokers), topic);
  for (let partition = 0; partition < partitions; partition++) {
    const restored = testPipeline(settings, { holdsFleet: false, onEvent: (event) => events.push(event) });
    const joiner = new ChunkJoiner((detail) => restored.noteDamage(detail));
    await reader.catchUp([partition], (record) => {
      const bytes = joiner.add(record);
      if (bytes) restored.apply(bytes);
    });
    await restored.resume();
    await restored.pipeline.drain();
    Object.assign(states, restored.vehicleStates());
  }
  await reader.close();
  return { states, events };
}

if (!isMainThread) parentPort.postMessage(await restore(workerData));
