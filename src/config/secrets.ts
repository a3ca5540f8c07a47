import { readFileSync } from "node:fs";
import { InputError, messageOf } from "../errors.js";
import { wholeText } from "../ingest/files/text.js";
import type { RegistryOptions } from "../ingest/registry/http.js";
import type { Connection } from "../kafka/client.js";
import type { OAuth } from "../kafka/oauth.js";
import { isToken } from "../kafka/tokens.js";
import { type Config, kebabCase, variableName } from "./catalogue.js";

type Secret = "saslPassword" | "token" | "registryPassword";

function fileOf(
  config: Config,
  key: "tlsCa" | "tlsCert" | "tlsKey" | "registryCa" | "saslTokenFile" | `${Secret}File`,
): string | undefined {
  const path = config[key];
  try {
    return path === undefined ? undefined : wholeText(readFileSync(path));
  } catch (error) {
    throw new InputError(`--${kebabCase(key)}: ${messageOf(error)}`);
  }
}

/** A secret has no flag, since flags show in the process list. It comes from a variable or a file. */
export function secretOf(config: Config, key: Secret): string | undefined {
  const secret = config[key] ?? fileOf(config, `${key}File`)?.replace(/\r?\n$/, "");
  if (secret === "") throw new InputError(`--${kebabCase(key)}-file: the file is empty.`);
  return secret;
}

function tokensOf(config: Config, secret: string | undefined): OAuth["source"] {
  const { saslTokenUrl: url, saslTokenFile: file, saslUsername: id, saslScope: scope } = config;
  if (url && id && secret && !file) return { url, id, scope, secret: () => secretOf(config, "saslPassword") ?? secret };
  if (!file || url)
    throw new InputError(
      `oauthbearer needs either --sasl-token-file, or --sasl-token-url with --sasl-username and ${variableName("saslPassword")} or --sasl-password-file.`,
    );
  const read = (): string => {
    const token = fileOf(config, "saslTokenFile")?.trim();
    if (isToken(token)) return token;
    throw new InputError("--sasl-token-file: the file must hold one token and nothing else.");
  };
  // At the start, a file that cannot be read is a mistake and not worth waiting for.
  read();
  return read;
}

export function connectionOf(config: Config, brokers: string[]): Connection {
  const [ca, cert, key] = (["tlsCa", "tlsCert", "tlsKey"] as const).map((name) => fileOf(config, name));
  if ((cert === undefined) !== (key === undefined)) throw new InputError("--tls-cert and --tls-key go together.");
  const ssl = config.tls || ca || cert ? { ca, cert, key } : undefined;
  const { saslMechanism: mechanism, saslUsername: username } = config;
  const password = secretOf(config, "saslPassword");
  if (mechanism === "oauthbearer")
    return { brokers, ssl, oauth: { source: tokensOf(config, password), extensions: config.saslExtension ?? [] } };
  for (const name of ["saslTokenUrl", "saslTokenFile", "saslScope", "saslExtension"] as const)
    if (config[name]) throw new InputError(`--${kebabCase(name)} needs --sasl-mechanism oauthbearer.`);
  if (!mechanism && !username && !password) return { brokers, ssl };
  if (mechanism && username && password)
    return { brokers, ssl, sasl: { mechanism, username, password } as Connection["sasl"] };
  throw new InputError(
    `SASL needs --sasl-mechanism, --sasl-username, and ${variableName("saslPassword")} or --sasl-password-file.`,
  );
}

export function registryOf(config: Config): RegistryOptions | undefined {
  const { registry: url, registryUsername: username } = config;
  if (url === undefined) return undefined;
  return {
    url,
    ca: fileOf(config, "registryCa"),
    credentials: username && `${username}:${secretOf(config, "registryPassword") ?? ""}`,
  };
}
