import { createRequire } from "node:module";
import type { Socket } from "node:net";

const require = createRequire(import.meta.url);
const { KafkaJSConnectionError } = require("kafkajs/src/errors.js");

/** Longer than one round of retries, and than a cluster takes to replace a node. */
const AVOID_MS = 15_000;
/** Each answer begins with its size. */
const SIZE_BYTES = 4;
/** kafkajs keeps only the text of what went wrong in a login. */
const TRANSPORT_FAILURE = /Closed connection|Connection (error|timeout|closed)|Not connected|does not answer/;
export const DROPPED_LOGIN = "The connection was dropped during the login";

interface Connection {
  broker: string;
  socket?: Socket;
  isConnected(): boolean;
  connect(): Promise<unknown>;
  send(request: object): Promise<unknown>;
  rejectRequests(error: Error): void;
  disconnect(): Promise<unknown>;
}

/** kafkajs reads a new socket's bytes as the rest of the answer that the last one ended in, and never finds another. */
export function discardCutAnswers(): void {
  const { prototype } = require("kafkajs/src/network/connection.js") as { prototype: Connection };
  const { connect } = prototype;
  prototype.connect = function (this: Connection) {
    if (!this.isConnected()) {
      this.socket?.removeAllListeners("data");
      Object.assign(this, { chunks: [], bytesBuffered: 0, bytesNeeded: SIZE_BYTES });
    }
    return connect.call(this);
  };
}

/**
 * Makes a hung broker look like a dead one. kafkajs asks it again after each timeout, in every layer of retries and
 * on every connection, and looks for another broker only when a connection fails.
 */
export function avoidHungBrokers(): void {
  const { prototype } = require("kafkajs/src/network/connection.js") as { prototype: Connection };
  const { connect, send } = prototype;
  const hungAt = new Map<string, number>();
  const waiting = new Set<{ connection: Connection }>();
  const isHung = ({ broker }: Connection): boolean => Date.now() - (hungAt.get(broker) ?? 0) < AVOID_MS;
  const silence = ({ broker }: Connection): Error =>
    new KafkaJSConnectionError(`The broker at ${broker} does not answer`, { broker });
  const drop = async (connection: Connection): Promise<void> => {
    connection.rejectRequests(silence(connection));
    connection.socket?.destroy();
    await connection.disconnect();
  };
  prototype.connect = function (this: Connection) {
    return isHung(this) ? Promise.reject(silence(this)) : connect.call(this);
  };
  prototype.send = async function (this: Connection, request: object) {
    const call = { connection: this };
    waiting.add(call);
    try {
      if (!isHung(this)) return await send.call(this, request);
      await drop(this);
    } catch (error) {
      if ((error as Error).name !== "KafkaJSRequestTimeoutError") throw error;
      hungAt.set(this.broker, Date.now());
      const connections = new Set(Array.from(waiting, ({ connection }) => connection));
      await Promise.all([...connections].filter(({ broker }) => broker === this.broker).map(drop));
    } finally {
      waiting.delete(call);
    }
    throw silence(this);
  };
}

/** kafkajs takes any failure during a login for a refusal, and does not try again. */
export function retryDroppedLogins(): void {
  const { prototype } = require("kafkajs/src/broker/saslAuthenticator/index.js");
  const { authenticate } = prototype;
  prototype.authenticate = async function (this: { connection: Connection }) {
    try {
      await authenticate.call(this);
    } catch (error) {
      const { name, message } = error as Error;
      if (!name.startsWith("KafkaJS") || !TRANSPORT_FAILURE.test(message)) throw error;
      const { broker } = this.connection;
      throw new KafkaJSConnectionError(`${DROPPED_LOGIN} at ${broker}`, { broker });
    }
  };
}
