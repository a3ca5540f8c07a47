import { createSocket } from "node:dgram";
import { once } from "node:events";
import { type AddressInfo, isIPv6 } from "node:net";
import { networkInterfaces } from "node:os";
import { namesLoopback } from "../server.js";

const LOOKUP_MS = 2000;

/** The address from which this machine reaches a broker. Connecting a UDP socket finds the route, and sends nothing. */
async function addressTowards(broker: string): Promise<string | null> {
  const socket = createSocket("udp4");
  try {
    const { hostname, port } = new URL(`kafka://${broker}`);
    socket.connect(Number(port), hostname);
    await once(socket, "connect", { signal: AbortSignal.timeout(LOOKUP_MS) });
    return socket.address().address;
  } catch {
    return null;
  } finally {
    socket.close();
  }
}

/** Where other instances can reach a server, as host:port. One that listens on every address has to pick one. */
export async function ownAddress({ address, port }: AddressInfo, broker: string): Promise<string> {
  let host = address;
  if (address === "0.0.0.0" || address === "::") {
    const outer = Object.values(networkInterfaces())
      .flatMap((each) => each ?? [])
      .filter(({ internal, family, scopeid }) => !internal && (family === "IPv4" || (address === "::" && !scopeid)));
    const routed = await addressTowards(broker);
    host = (outer.find((each) => each.address === routed) ?? outer[0])?.address ?? "127.0.0.1";
  }
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export function isOnThisHost(url: string): boolean {
  const own = Object.values(networkInterfaces()).flatMap((each) => each?.map(({ address }) => address) ?? []);
  return namesLoopback(new URL(url).host, own);
}
