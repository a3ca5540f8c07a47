import type { Config } from "../config/catalogue.js";
import { connectionOf } from "../config/secrets.js";
import { InputError, quoted } from "../errors.js";
import { connectAdmin, createKafka, createProducer } from "../kafka/client.js";
import { partitionCounts } from "../kafka/topics.js";
import { createLogger } from "../log.js";
import { print } from "./stdout.js";

/** Clients hash keys differently, and some set none, so the tombstone goes to every partition. */
export async function forget(config: Config, vehicle: string): Promise<number> {
  const { brokers, topic } = config;
  if (!brokers || !topic) throw new InputError("forget needs --brokers and --topic.");
  if (vehicle.trim() === "") throw new InputError("Name the vehicle to forget.");
  const kafka = createKafka(connectionOf(config, brokers), createLogger(config.logLevel));
  const admin = await connectAdmin(kafka, brokers);
  if (!(await admin.listTopics()).includes(topic)) throw new InputError(`There is no topic ${topic}.`);
  const [partitions] = await partitionCounts(admin, [topic]);
  const producer = createProducer(kafka);
  await producer.connect();
  const messages = Array.from({ length: partitions }, (_, partition) => ({ partition, key: vehicle, value: null }));
  await producer.send({ topic, messages });
  await Promise.all([producer.disconnect(), admin.disconnect()]);
  await print(
    `Sent a tombstone for ${quoted(vehicle)} to ${topic}. The service logs when it has forgotten the vehicle.\n`,
  );
  return 0;
}
