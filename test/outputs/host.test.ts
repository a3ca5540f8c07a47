import { once } from "node:events";
import { get } from "node:http";
import { expect, it, onTestFinished } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { serve } from "../../dist/outputs/server.js";

/** The status that a server of ours gives for a Host header. */
async function statusFor(host, options = {}) {
  const server = await serve({ "/": () => ({ body: "ok" }) }, { host: "127.0.0.1", port: 0, onError() {}, ...options });
  onTestFinished(() => server.close());
  const [response] = await once(get(server.url, { headers: { host, authorization: "Bearer t" } }), "response");
  return response.resume().statusCode;
}

it.each(["localhost", "LocalHost.:9464", "127.0.0.1:80", "127.8.0.1", "[::1]:9464"])("answers to %s", async (host) => {
  expect(await statusFor(host)).toBe(200);
});

it.each(["other.example", "localhost.example", "127.0.0.1.example:9464", "localhost:80@other.example", "192.0.2.1"])(
  "refuses %s, unless there is a token",
  async (host) => {
    expect([await statusFor(host), await statusFor(host, { token: "t" })]).toEqual([403, 200]);
  },
);

it("answers to the names that the setting allows, and to no more", async () => {
  const { allowHost: allowedHosts } = loadConfig({}, { TAILBOUND_ALLOW_HOST: "a.example, Proxy.example" });
  expect(await statusFor("proxy.example:8443", { allowedHosts })).toBe(200);
  expect(await statusFor("sub.proxy.example", { allowedHosts })).toBe(403);
  expect(() => loadConfig({ allowHost: "https://proxy.example" }, {})).toThrow(/no scheme or port/);
});
