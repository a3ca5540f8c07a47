import { get as httpGet, type IncomingMessage } from "node:http";
import { get as httpsGet } from "node:https";
import { messageOf } from "../../errors.js";

export interface RegistryOptions {
  /** Certificates to trust, as PEM. */
  ca?: string;
  url: string;
  /** "user:password". */
  credentials?: string;
}

/** With the status 0 there was no whole answer, and the body says why. */
export interface Answer {
  status: number;
  body: string;
}

const TIMEOUT_MS = 10_000;
const MOST_BYTES = 8_000_000;
const MOST_REDIRECTS = 5;

/** Never throws. Node's fetch cannot be given certificates to trust. */
export async function get(address: string, { url, ca, credentials }: RegistryOptions): Promise<Answer> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    let target = new URL(address);
    for (let redirects = 0; ; redirects++) {
      const auth = target.origin === new URL(url).origin ? credentials : undefined;
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        const options = { ca, signal, headers: { accept: "*/*" }, ...(auth ? { auth } : {}) };
        (target.protocol === "https:" ? httpsGet : httpGet)(target, options, resolve).on("error", reject);
      });
      const chunks: Buffer[] = [];
      let bytes = 0;
      for await (const chunk of response) {
        bytes += chunk.length;
        if (bytes > MOST_BYTES) throw new Error(`over ${MOST_BYTES} bytes`);
        chunks.push(chunk);
      }
      const { statusCode: status = 0, headers } = response;
      if (status < 300 || status >= 400 || !headers.location || redirects === MOST_REDIRECTS)
        return { status, body: Buffer.concat(chunks).toString() };
      target = new URL(headers.location, target);
    }
  } catch (error) {
    return { status: 0, body: messageOf(error) || String((error as NodeJS.ErrnoException).code) };
  }
}
