import { createHash, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { FatalError, messageOf } from "../errors.js";

export interface Reply {
  status?: number;
  type?: string;
  body: string;
  headers?: Record<string, string>;
}

export type Routes = Record<string, (query: URLSearchParams) => Reply | Promise<Reply>>;

export const json = (value: unknown): Reply => ({ type: "application/json", body: JSON.stringify(value) });

export interface ServerOptions {
  host: string;
  port: number;
  /** If set, every route but the health routes needs it. */
  token?: string;
  onError(error: unknown): void;
}

export interface RunningServer {
  url: string;
  close(): void;
}

const OPEN_ROUTES = ["/healthz", "/readyz"];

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

async function answer(request: IncomingMessage, routes: Routes, options: ServerOptions): Promise<Reply> {
  const [path, query] = (request.url ?? "/").split(/\?(.*)/s);
  if (options.token !== undefined && !OPEN_ROUTES.includes(path) && !carriesToken(request, options.token)) {
    return { status: 401, body: "A token is needed.\n", headers: { "www-authenticate": 'Basic realm="tailbound"' } };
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
  const server = createServer(async (request, response) => {
    const { status = 200, type = "text/plain; charset=utf-8", body, headers } = await answer(request, routes, options);
    const always = { "content-type": type, "cache-control": "no-store", "x-content-type-options": "nosniff" };
    response.writeHead(status, { ...always, ...headers }).end(body);
  });
  const { host, port } = options;
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw new FatalError(`Cannot listen on ${host}:${port} (${messageOf(error)}). Choose another --port or --host.`);
  }
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    close(): void {
      server.close();
      server.closeAllConnections();
    },
  };
}
