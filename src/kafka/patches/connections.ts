import type { Socket } from "node:net";
import { require } from "./require.js";

const { KafkaJSConnectionError } = require("kafkajs/src/errors.js");

/** Longer than one round of retries, and than a cluster takes to replace a node. */
const AVOID_MS = 15_000;
/** Event Hubs may take 20 s over records. All other requests keep the client's timeout, and so find a hung broker. */
const RECORDS_TIMEOUT_MS = 25_000;
const CARRIES_RECORDS = ["Produce", "Fetch"];
/** Each answer begins with its size. */
const SIZE_BYTES = 4;
/** kafkajs keeps only the text of what went wrong in a login. */
const TRANSPORT_FAILURE = /Closed connection|Connection (error|timeout|closed)|Not connected|does not answer/;
export const DROPPED_LOGIN = "The connection was dropped during the login";
/** How long before a session's end the next login is made, if the session is long. */
const LOGIN_AHEAD_MS = 10_000;
/** A broker takes a second login within a second for a breach of the protocol. */
const BETWEEN_LOGINS_MS = 1500;

/** For a mechanism whose credentials are renewed, so that a refusal may pass. */
export interface LoginHooks {
  onLogin(): void;
  /** Throws if the failure is final. */
  onFailure(error: Error): void;
}

interface Call {
  request: { apiName: string };
  requestTimeout?: number;
}

interface Connection {
  broker: string;
  socket?: Socket;
  sasl: { hooks?: LoginHooks; prepare?(): Promise<unknown> };
  reauthenticationThreshold: number;
  isConnected(): boolean;
  connect(): Promise<unknown>;
  send(call: Call): Promise<unknown>;
  rejectRequests(error: Error): void;
  disconnect(): Promise<unknown>;
}

async function drop(connection: Connection, error: Error): Promise<void> {
  connection.rejectRequests(error);
  connection.socket?.destroy();
  await connection.disconnect();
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
  const giveUp = (connection: Connection): Promise<void> => drop(connection, silence(connection));
  prototype.connect = function (this: Connection) {
    return isHung(this) ? Promise.reject(silence(this)) : connect.call(this);
  };
  prototype.send = async function (this: Connection, request: Call) {
    // kafkajs has one timeout for all requests.
    const timeout = CARRIES_RECORDS.includes(request.request.apiName) && { requestTimeout: RECORDS_TIMEOUT_MS };
    const call = { connection: this };
    waiting.add(call);
    try {
      if (!isHung(this)) return await send.call(this, { ...request, ...timeout });
      await giveUp(this);
    } catch (error) {
      if ((error as Error).name !== "KafkaJSRequestTimeoutError") throw error;
      hungAt.set(this.broker, Date.now());
      const connections = new Set(Array.from(waiting, ({ connection }) => connection));
      await Promise.all([...connections].filter(({ broker }) => broker === this.broker).map(giveUp));
    } finally {
      waiting.delete(call);
    }
    throw silence(this);
  };
}

/** kafkajs takes any failure during a login for a refusal, does not try again, and keeps the spoilt connection. */
export function mendLogins(): void {
  const { prototype } = require("kafkajs/src/broker/saslAuthenticator/index.js");
  const { authenticate } = prototype;
  prototype.authenticate = async function (this: { connection: Connection; sessionLifetime: string }) {
    const { connection } = this;
    const { broker, sasl } = connection;
    try {
      // A login that fails after its handshake cannot be tried again on that connection, so a token is got before it.
      await sasl.prepare?.();
      await authenticate.call(this);
    } catch (error) {
      const { name, message } = error as Error;
      const wasCut = name.startsWith("KafkaJS") && TRANSPORT_FAILURE.test(message);
      if (!wasCut) {
        if (!sasl.hooks) throw error;
        sasl.hooks.onFailure(error as Error);
      }
      const dropped = new KafkaJSConnectionError(`${DROPPED_LOGIN} at ${broker}: ${message}`, { broker });
      if (connection.isConnected()) await drop(connection, dropped);
      throw dropped;
    }
    sasl.hooks?.onLogin();
    // In a session of under 10 s, as a token near its end gives, kafkajs logs in again before every request. Here half
    // of it is used first. One too short even for that is ended by the broker, as a dropped connection.
    const life = Number(this.sessionLifetime);
    connection.reauthenticationThreshold = Math.min(LOGIN_AHEAD_MS, Math.floor(life / 2), life - BETWEEN_LOGINS_MS);
  };
}
