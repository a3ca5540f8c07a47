// The peer of the Kafka row: a kafkajs consumer that only parses. It prints its rate after the first tenth.
import kafkajs from "kafkajs";

const [brokers, topic, total] = process.argv.slice(2);
const consumer = new kafkajs.Kafka({ brokers: brokers.split(","), logLevel: kafkajs.logLevel.NOTHING }).consumer({
  groupId: `bare-${Date.now()}`,
});
let read = 0;
let warm;
await consumer.subscribe({ topic, fromBeginning: true });
await consumer.run({
  eachBatch: async ({ batch }) => {
    for (const { value } of batch.messages) JSON.parse(value.toString());
    read += batch.messages.length;
    if (read >= total / 10) warm ??= { read, at: performance.now() };
    if (read < Number(total)) return;
    console.log((1000 * (read - warm.read)) / (performance.now() - warm.at));
    process.exit(0);
  },
});
