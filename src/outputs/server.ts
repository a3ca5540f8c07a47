import { createHash, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { type AddressInfo, isIPv4 } from "node:net";
import { pipeline } from "node:stream/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { FatalError, messageOf } from "../errors.js";
import { jsonPieces } from "./json-pieces.js";

export interface Reply {
  status?: number;
  type?: string;
  /** A long one comes in pieces, between which other work goes on. */
  body: string | Iterable<string>;
  headers?: Record<string, string>;
}

export type Routes = Record<string, (query: URLSearchParams) => Reply | Promise<Reply>>;

export const json = (value: unknown): Reply => ({ type: "application/json", body: JSON.stringify(value) });

/** `items` are JSON already. */
export const jsonList = (key: string, items: string[], fields: object = {}): Reply => ({
  type: "application/json",
  body: jsonPieces(key, items, String, fields),
});

async function* withPauses(pieces: Iterable<string>): AsyncGenerator<string> {
  for (const piece of pieces) yield await nextTurn(piece);
}

export interface ServerOptions {
  host: string;
  port: number;
  /** If set, every route but the health routes needs it. */
  token?: string;
  /** Serves every route beyond loopback with no token. A token, if set, is still needed. */
  openToAnyone?: boolean;
  /** Does for the token under `PART_PREFIX`, and nowhere else. */
  pass?: string;
  /** The names to answer to on loopback with no token, besides those of loopback itself. */
  allowedHosts?: string[];
  onError(error: unknown): void;
}

export interface RunningServer {
  url: string;
  bound: AddressInfo;
  /** Whether it serves only `/metrics` and the health routes, for the reason in `METRICS_ONLY`. */
  isMetricsOnly: boolean;
  close(): void;
}

const HEALTH_ROUTES = ["/healthz", "/readyz"];
/** These carry no position. */
const MONITORING_ROUTES = ["/metrics", ...HEALTH_ROUTES];

export const METRICS_ONLY =
  "Only /metrics, /healthz and /readyz are served, and no other instance is asked: --host is not loopback and there " +
  "is no token, so anyone could read where each vehicle was. For the page and the API, set TAILBOUND_TOKEN or " +
  "--token-file, or use --host 127.0.0.1. If all who can reach this port may read everything, add --open-to-anyone.";

/** The routes that instances ask of each other. */
export const PART_PREFIX = "/part/";

/** The token as a bearer token or, so that a browser can ask for it, as the password of basic authentication. */
function carriesToken({ headers }: IncomingMessage, token: string): boolean {
  const [, scheme = "", credentials = ""] = /^(\w+) +(.*)$/.exec(headers.authorization ?? "") ?? [];
  const given = /^basic$/i.test(scheme)
    ? Buffer.from(credentials, "base64")
        .toString()
        .replace(/^[^:]*:/, "")
    : credentials;
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(given), digest(token));
}

function isLoopback(address: string): boolean {
  const v4 = address.replace(/^::ffff:/, "");
  return address === "::1" || (isIPv4(v4) && v4.startsWith("127."));
}

/** A web page can point its own name at 127.0.0.1 and then read the replies. Only the Host header gives it away. */
function namesThisServer({ headers }: IncomingMessage, { host, allowedHosts = [] }: ServerOptions): boolean {
  // Browsers always send one.
  return headers.host === undefined || namesLoopback(headers.host, [host, ...allowedHosts]);
}

/** Whether a host, with or without its port, is loopback or has one of some further names. */
export function namesLoopback(host: string, aliases: string[]): boolean {
  const plain = (name: string): string => name.toLowerCase().replace(/^\[(.*)\]$|\.$/, "$1");
  const name = plain(host.replace(/:\d*$/, ""));
  return isLoopback(name) || ["localhost", ...aliases].map(plain).includes(name);
}

const FOREIGN_HOST: Reply = {
  status: 403,
  body: "This Host is not served. Allow it with --allow-host, or set a token.\n",
};

const CHALLENGE = { "www-authenticate": 'Basic realm="tailbound"' };

async function answer(
  request: IncomingMessage,
  routes: Routes,
  options: ServerOptions,
  isMetricsOnly: boolean,
): Promise<Reply> {
  const [path, query] = (request.url ?? "/").split(/\?(.*)/s);
  if (isMetricsOnly && !MONITORING_ROUTES.includes(path)) return { status: 403, body: `${METRICS_ONLY}\n` };
  const { token, pass } = options;
  const hasPass = pass !== undefined && path.startsWith(PART_PREFIX) && carriesToken(request, pass);
  if (token !== undefined && !HEALTH_ROUTES.includes(path) && !hasPass && !carriesToken(request, token)) {
    // A browser would hold the page's own request behind a prompt, and the page could not say what is wrong.
    const headers = request.headers["x-requested-with"] === "tailbound" ? undefined : CHALLENGE;
    return { status: 401, body: "A token is needed.\n", headers };
  }
  if (!Object.hasOwn(routes, path)) return { status: 404, body: "Not found.\n" };
  if (request.method !== "GET" && request.method !== "HEAD") {
    return { status: 405, body: "Only GET is served.\n", headers: { allow: "GET, HEAD" } };
  }
  try {
    return await routes[path](new URLSearchParams(query));
  } catch (error) {
    options.onError(error);
    return { status: 500, body: "The request failed; the log says why.\n" };
  }
}

export async function serve(routes: Routes, options: ServerOptions): Promise<RunningServer> {
  let checksHost = true;
  let isMetricsOnly = true;
  const server = createServer(async (request, response) => {
    const reply =
      checksHost && !namesThisServer(request, options)
        ? FOREIGN_HOST
        : await answer(request, routes, options, isMetricsOnly);
    const { status = 200, type = "text/plain; charset=utf-8", body, headers } = reply;
    const always = { "content-type": type, "cache-control": "no-store", "x-content-type-options": "nosniff" };
    response.writeHead(status, { ...always, ...headers });
    if (typeof body === "string") response.end(body);
    // It fails only when the client has gone.
    else await pipeline(withPauses(body), response).catch(() => {});
  });
  const { host, port } = options;
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw new FatalError(`Cannot listen on ${host}:${port} (${messageOf(error)}). Choose another --port or --host.`);
  }
  const bound = server.address() as AddressInfo;
  checksHost = options.token === undefined && isLoopback(bound.address);
  // The bound address decides, since a name in --host may stand for any.
  isMetricsOnly = options.token === undefined && !isLoopback(bound.address) && !options.openToAnyone;
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${bound.port}`,
    bound,
    isMetricsOnly,
    close(): void {
      server.close();
      server.closeAllConnections();
    },
  };
}
