import { once } from "node:events";
import { createServer } from "node:http";
import { pino } from "pino";
import { expect, it, onTestFinished } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { Counters } from "../../dist/model/counters.js";
import { LiveOutputs } from "../../dist/outputs/live-outputs.js";
import { Credentials } from "../../dist/outputs/page/credentials.js";

const EVERYWHERE = { TAILBOUND_HOST: "0.0.0.0" };
const OPEN = { ...EVERYWHERE, TAILBOUND_OPEN_TO_ANYONE: "true" };
const WAY_OUT = /where each vehicle was.*TAILBOUND_TOKEN.*--open-to-anyone/;
const POLL = { timeout: 10_000, interval: 200 };
const PLACE = "987654";
const RESULT = {
  ...{ vehicle: "car-1", context: null, axis: "horizontal", release: null, unit: "m", status: "ok", largest: 0.5 },
  reasons: [],
  selfCheck: [],
  account: { measuredShare: 1 },
  levels: [{ period: "1h", upper: 0.5, upperWithMargin: 0.5, excursion: {}, limit: 1, verdict: "within" }],
  worst: [{ error: 0.5, vehicle: "car-1", position: { x: Number(PLACE), y: 0 } }],
};

/** An instance that holds the first of two partitions. The other's member announces a mock, signed with no token. */
async function start(variables, limits = [], host = "127.0.0.1") {
  const requests = [];
  const mock = createServer(({ url, headers }, response) => requests.push({ url, headers }) && response.end());
  await once(mock.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void mock.close());
  const announced = new Credentials(undefined).announce("g", `http://${host}:${mock.address().port}`);

  const config = loadConfig({ port: "0", advertise: "127.0.0.1:1" }, variables);
  const lines = [];
  const log = pino({}, { write: (line) => lines.push(line) });
  const outputs = new LiveOutputs(config, { ...modelSettingsOf(config), limits }, new Counters(), log);
  onTestFinished(() => outputs.close());
  const holdings = { partitions: 2, assigned: [0], current: [0] };
  outputs.holdings = () => holdings;
  outputs.isReady = () => true;
  outputs.latest.post(RESULT, { text: JSON.stringify(RESULT), updated: 0 }, 0);
  const { port } = new URL(await outputs.listen());
  await outputs.joinGroup("g", "127.0.0.1:1", async () => [{ id: "other", announced, assigned: [1] }]);
  const get = (path, headers = {}) => fetch(`http://127.0.0.1:${port}${path}`, { headers });
  const text = async (path) => (await get(path)).text();
  return { outputs, holdings, requests, get, text, logged: () => lines.join("") };
}

it.each([EVERYWHERE, { ...OPEN, TAILBOUND_OPEN_TO_ANYONE: "false" }])(
  "with %j, serves only metrics and health, with no position, and says why",
  async (variables) => {
    const { get, text, logged } = await start(variables);
    for (const path of ["/metrics?a=1", "/healthz", "/readyz"]) expect((await get(path)).status, path).toBe(200);
    expect(await text("/metrics")).toMatch("car-1");
    expect(await text("/metrics")).not.toMatch(new RegExp(` ${PLACE}|"${PLACE}`));
    for (const path of ["/", "/api/streams", "/api/excursions.csv", "/page/overview", "/fleet/", "/part/2/list"]) {
      const response = await get(path);
      expect([response.status, await response.text()], path).toEqual([403, expect.stringMatching(WAY_OUT)]);
    }
    expect(logged()).toMatch(WAY_OUT);
  },
);

it.each([OPEN, {}])("with %j, serves everything, and asks others without sending a result", async (variables) => {
  const { text, requests, logged } = await start(variables);
  expect(await text("/fleet/api/streams?partial")).toMatch(PLACE);
  expect(requests).not.toEqual([]);
  expect(JSON.stringify(requests)).not.toMatch(new RegExp(`car-1|${PLACE}`));
  expect(logged()).not.toMatch(WAY_OUT);
});

it.each([EVERYWHERE, OPEN, {}])("with %j and a token, needs it, and asks no unsigned address", async (variables) => {
  const { get, requests } = await start({ ...variables, TAILBOUND_TOKEN: "t" });
  for (const path of ["/metrics", "/api/streams"]) expect((await get(path)).status).toBe(401);
  expect((await get("/fleet/api/streams?partial", { authorization: "Bearer t" })).status).toBe(200);
  expect(requests).toEqual([]);
});

it("with no token, asks no address but this host's", async () => {
  // This name reaches the mock too, but is no address of this host.
  const [closed, open] = [await start({}, [], "0.0.0.0"), await start(OPEN, [], "0.0.0.0")];
  expect(await closed.text("/fleet/api/streams?partial")).toMatch("asked only with a token");
  await open.text("/fleet/api/streams?partial");
  expect([closed.requests.length, open.requests.length > 0]).toEqual([0, true]);
});

it("asks no member about the rules, and logs one as unmet only with every partition in view", async () => {
  const limits = [{ axis: "horizontal", period: { label: "1h" }, size: 1, vehicle: "truck-*" }];
  const [part, whole] = [await start(EVERYWHERE, limits), await start(EVERYWHERE, limits)];
  whole.holdings.partitions = 1;
  await expect.poll(() => part.text("/metrics"), POLL).toMatch(/rule_unmet\{.*truck.*\} 1/);
  await expect.poll(whole.logged, POLL).toMatch("has met no driving");
  part.outputs.close();
  expect(part.logged()).not.toMatch(/met (no )?driving/);
  expect([...part.requests, ...whole.requests]).toEqual([]);
}, 30_000);
