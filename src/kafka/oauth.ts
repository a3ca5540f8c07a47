import kafkajs, { type AuthenticationProviderArgs, type KafkaConfig } from "kafkajs";
import { messageOf } from "../errors.js";

type Errors = Record<"KafkaJSSASLAuthenticationError" | "KafkaJSConnectionError", new (message: string) => Error>;
const { KafkaJSSASLAuthenticationError: Refused, KafkaJSConnectionError: ConnectAgain } = kafkajs as unknown as Errors;

const TIMEOUT_MS = 5000;
/** A token is renewed when this share of its life has gone, as Kafka's own client does. */
const RENEW_AT = 0.8;
/** The life of a token that states none. */
const ASSUMED_SECONDS = 60;
/** RFC 6749's codes. Nothing else of an answer is shown, since it may repeat the secret. */
const REFUSALS =
  /\b(invalid_(request|client|grant|scope|token)|unauthorized_client|unsupported_grant_type|insufficient_scope)\b/;

/** There is no token just now. kafkajs tries again after an error that is marked so. */
class NoToken extends Error {
  override name = "NoToken";
  readonly retriable = true;
}

export interface TokenSource {
  get(): Promise<string>;
  /** Told of a token that a broker refused. Says whether another is worth trying. */
  refused(token: string): boolean;
}

export interface OAuthClient {
  url: string;
  id: string;
  secret: string;
  scope?: string;
}

export const isToken = (value: unknown): value is string => typeof value === "string" && /^[!-~]+$/.test(value);

const codeIn = (answer: string): string => REFUSALS.exec(answer)?.[0].replace(/.+/, " ($&)") ?? "";

function fieldsOf(json: string): Record<string, unknown> {
  try {
    return JSON.parse(json) ?? {};
  } catch {
    return {};
  }
}

/** A file that is being replaced may be missing or empty for a moment. */
export function tokenFile(read: () => string): TokenSource {
  const get = (): string => {
    try {
      return read();
    } catch (error) {
      throw new NoToken(messageOf(error));
    }
  };
  return { get: async () => get(), refused: (token) => get() !== token };
}

async function requestToken({ url, id, secret, scope }: OAuthClient): Promise<{ value: string; seconds: number }> {
  const { origin, pathname, search } = new URL(url);
  const endpoint = `the token endpoint ${origin}${pathname}`;
  const credentials = Buffer.from(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`).toString("base64");
  let [status, answer] = [0, ""];
  try {
    const response = await fetch(origin + pathname + search, {
      method: "POST",
      headers: { authorization: `Basic ${credentials}`, accept: "application/json" },
      body: new URLSearchParams({ grant_type: "client_credentials", ...(scope && { scope }) }),
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    [status, answer] = [response.status, await response.text()];
  } catch (error) {
    throw new NoToken(`${endpoint} does not answer: ${messageOf((error as Error).cause ?? error)}`);
  }
  if ([400, 401, 403].includes(status))
    throw new Refused(
      `${endpoint} refused the client with status ${status}${codeIn(answer)}. Check --sasl-username, the SASL password and --sasl-scope.`,
    );
  const { access_token: value, expires_in: stated } = fieldsOf(answer);
  if (status !== 200 || !isToken(value)) throw new NoToken(`${endpoint} answered with status ${status} and no token`);
  const { exp } = fieldsOf(Buffer.from(value.split(".")[1] ?? "", "base64url").toString());
  const lives = [Number(stated), Number(exp) - Date.now() / 1000].filter((seconds) => seconds > 0);
  return { value, seconds: lives.length > 0 ? Math.min(...lives) : ASSUMED_SECONDS };
}

/** OAuth's client credentials grant. All connections share one token, and one request for the next. */
export function tokenEndpoint(client: OAuthClient): TokenSource {
  let held: { value: string; renewAt: number; endsAt: number; replacesRefused: boolean; at: number } | undefined;
  let pending: Promise<string> | undefined;
  let wasRefused = false;
  const renew = async (): Promise<string> => {
    const at = Date.now();
    try {
      const { value, seconds } = await requestToken(client);
      held = {
        value,
        at,
        renewAt: at + RENEW_AT * seconds * 1000,
        endsAt: at + seconds * 1000,
        replacesRefused: wasRefused,
      };
      wasRefused = false;
      return value;
    } catch (error) {
      if (!(error instanceof NoToken && held && Date.now() < held.endsAt)) throw error;
      held.renewAt = Math.min(held.endsAt, Date.now() + TIMEOUT_MS);
      return held.value;
    } finally {
      pending = undefined;
    }
  };
  return {
    async get() {
      if (held && Date.now() < held.renewAt) return held.value;
      pending ??= renew();
      return pending;
    },
    // A kept token may have been revoked. Only when its new replacement is refused too is the refusal final.
    refused(token) {
      if (held?.value !== token) return true;
      if (held.replacesRefused && Date.now() - held.at < ASSUMED_SECONDS * 1000) return false;
      held = undefined;
      wasRefused = true;
      return true;
    },
  };
}

/** RFC 7628. kafkajs's own login ignores the broker's answer, and so takes a refusal for success. */
export function oauthBearer(tokens: TokenSource): KafkaConfig["sasl"] {
  const authenticationProvider = ({ host, port, saslAuthenticate }: AuthenticationProviderArgs) => ({
    async authenticate(): Promise<void> {
      const token = await tokens.get();
      const message = Buffer.from(`....n,,\x01auth=Bearer ${token}\x01\x01`);
      message.writeInt32BE(message.length - 4);
      const answer = await saslAuthenticate({
        request: { encode: () => message },
        response: { decode: (bytes: Buffer) => bytes.subarray(4), parse: (bytes: Buffer) => bytes.toString() },
      } as never);
      if (!answer) return;
      const refusal = `SASL OAUTHBEARER authentication failed: ${host}:${port} refused the token${codeIn(String(answer))}`;
      throw tokens.refused(token) ? new ConnectAgain(refusal) : new Refused(refusal);
    },
  });
  return { mechanism: "oauthbearer", authenticationProvider, prepare: tokens.get } as KafkaConfig["sasl"];
}
