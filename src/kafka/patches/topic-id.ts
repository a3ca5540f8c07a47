// kafkajs knows topics by name alone. Their ids come with version 10 of the Metadata request, which it lacks.

import type { Kafka } from "kafkajs";
import { type Cluster, clusterOf } from "./index.js";
import { require } from "./require.js";

const [Encoder, Decoder] = ["encoder", "decoder"].map((name) => require(`kafkajs/src/protocol/${name}.js`));

const [METADATA, VERSION, ID_BYTES] = [3, 10, 16];

interface Broker {
  versions: Record<number, { maxVersion: number }>;
  connectionPool: { send(message: object): Promise<string | null> };
}

type ClusterWithPool = Cluster & { brokerPool: { findConnectedBroker(): Promise<Broker> } };

/** Each list and structure of this version ends in tagged fields, of which we send none. */
function requestFor(topic: string): object {
  const encode = async (): Promise<unknown> =>
    new Encoder()
      .writeBuffer(Buffer.of(0, 2))
      .writeBuffer(Buffer.alloc(ID_BYTES))
      .writeUVarIntString(topic)
      .writeBuffer(Buffer.alloc(5));
  return { apiKey: METADATA, apiVersion: VERSION, apiName: "Metadata", encode };
}

function idIn(response: Buffer): string | null {
  const decoder = new Decoder(response);
  const skipText = (): void => decoder.forward(Math.max(0, decoder.readUVarInt() - 1));
  const skipTags = (): void => {
    for (let tags = decoder.readUVarInt(); tags > 0; tags--) {
      decoder.readUVarInt();
      decoder.forward(decoder.readUVarInt());
    }
  };
  skipTags();
  decoder.readInt32(); // throttle time
  for (let brokers = decoder.readUVarInt() - 1; brokers > 0; brokers--) {
    decoder.readInt32(); // node id
    skipText(); // host
    decoder.readInt32(); // port
    skipText(); // rack
    skipTags();
  }
  skipText(); // cluster id
  decoder.readInt32(); // controller id
  if (decoder.readUVarInt() !== 2 || decoder.readInt16() !== 0) return null;
  skipText(); // name
  const id: string = decoder.readBytes(ID_BYTES).toString("hex");
  return /^0+$/.test(id) ? null : id;
}

/** Asks for a topic's id, which changes when the topic is deleted and made again. */
export class TopicId {
  private readonly cluster: ClusterWithPool;
  private answer: { askedAt: number; id: string | null } = { askedAt: -Infinity, id: null };
  private connecting: Promise<void> | undefined;

  constructor(
    kafka: Kafka,
    private readonly topic: string,
  ) {
    this.cluster = clusterOf(kafka) as ClusterWithPool;
  }

  /** Null while there is no such topic, and on brokers from before Kafka 2.8. An answer up to `ageMs` old will do. */
  async fetch(ageMs = 0): Promise<string | null> {
    const askedAt = Date.now();
    if (askedAt - this.answer.askedAt < ageMs) return this.answer.id;
    const id = await this.ask();
    if (askedAt >= this.answer.askedAt) this.answer = { askedAt, id };
    return id;
  }

  private async ask(): Promise<string | null> {
    try {
      this.connecting ??= this.cluster.connect();
      await this.connecting;
      const broker = await this.cluster.brokerPool.findConnectedBroker();
      if (!(broker.versions[METADATA].maxVersion >= VERSION)) return null;
      const response = { decode: async (bytes: Buffer) => bytes, parse: async (bytes: Buffer) => idIn(bytes) };
      return await broker.connectionPool.send({ request: requestFor(this.topic), response });
    } catch (error) {
      this.connecting = undefined;
      throw error;
    }
  }

  close(): Promise<void> {
    return this.cluster.disconnect();
  }
}
