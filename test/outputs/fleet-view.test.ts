import { once } from "node:events";
import { createServer } from "node:http";
import { parse } from "csv-parse/sync";
import { expect, it, onTestFinished } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { modelSettingsOf } from "../../dist/config/model.js";
import { createLogger } from "../../dist/log.js";
import { Counters } from "../../dist/model/counters.js";
import { LiveOutputs } from "../../dist/outputs/live-outputs.js";
import { Credentials } from "../../dist/outputs/page/credentials.js";
import { inViewersTurns } from "../../dist/outputs/page/pacing.js";
import { nextTurn } from "../../dist/state/steps.js";

const TOKEN = "s3cret";
const POLL = { timeout: 20_000, interval: 300 };

function stream(vehicle, verdict = "within", error = 0.5) {
  return {
    ...{ vehicle, context: null, axis: "horizontal", release: null, unit: "m", status: "ok", largest: error },
    reasons: [],
    account: { measuredShare: 1 },
    levels: [{ period: "1h", upper: error, upperWithMargin: error, excursion: {}, limit: 1e4, verdict }],
    worst: [{ error, vehicle, position: { x: 1000 * error, y: 0 } }],
  };
}

/** The outputs of instances that each read one partition. `members` is what the brokers would say of them. */
async function group(size, partitions = size) {
  const members = [];
  const instances = [];
  for (let partition = 0; partition < size; partition++) {
    const config = loadConfig({ port: "0" }, { TAILBOUND_TOKEN: TOKEN });
    const outputs = new LiveOutputs(config, modelSettingsOf(config), new Counters(), createLogger("silent"));
    onTestFinished(() => outputs.close());
    const url = await outputs.listen();
    const holdings = { partitions, assigned: [partition], current: [partition] };
    outputs.holdings = () => holdings;
    const announced = await outputs.joinGroup("g", "127.0.0.1:1", async () => members);
    members.push({ id: `m${partition}`, announced, assigned: [partition] });
    const get = (path, token = TOKEN) => fetch(url + path, { headers: { authorization: `Bearer ${token}` } });
    const json = async (path) => (await get(path)).json();
    const post = (result, at = partition) =>
      outputs.latest.post(result, { text: JSON.stringify(result), updated: 0 }, at);
    const headline = async () => (await json("/fleet/page/overview")).headline;
    instances.push({ outputs, holdings, get, json, post, headline });
  }
  return { members, instances };
}

async function mock(handle) {
  const requests = [];
  const server = createServer((request, response) => requests.push(request) && handle(response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

it("sorts, counts, maps and downloads over all instances", async () => {
  const { instances } = await group(3);
  // 7 and 2,400 share no factor, so these are the errors 1 to 2,400 out of order.
  for (let i = 0; i < 2400; i++) {
    const error = ((7 * i) % 2400) + 1;
    instances[Math.floor(i / 800)].post(stream(`v${error}`, "within", error));
  }
  const down = (length) => Array.from({ length }, (_, i) => 2400 - i);
  const [a] = instances;
  const overview = await a.json("/fleet/page/overview?sort=worst");
  expect(overview).toMatchObject({ headline: "Every vehicle is within its limits.", counts: { within: 2400 } });
  expect(overview.streams.map(({ largest }) => largest)).toEqual(down(100));
  expect(overview.located.map(({ error }) => error)).toEqual(down(1000));
  const byName = await a.json("/fleet/page/overview?sort=name&search=v24");
  expect(byName.streams.map(({ largest }) => largest)).toEqual([
    24,
    ...down(10)
      .map((each) => each - 2151)
      .reverse(),
    2400,
  ]);
  const csv = parse(await (await a.get("/fleet/api/excursions.csv")).text(), { columns: true });
  expect(csv.map(({ error }) => Number(error))).toEqual(down(2400));
  expect((await a.json("/fleet/api/excursions.geojson")).features).toHaveLength(2400);
  expect((await a.json("/api/excursions.geojson")).features).toHaveLength(800);
  expect((await a.json("/page/overview")).headline).toBe(
    "This instance has only part of the fleet. Its vehicles are within their limits.",
  );
});

it("follows changes and removals on another instance, which sends only what is new", async () => {
  const [a, b] = (await group(2)).instances;
  for (const name of ["x", "y"]) b.post(stream(name));
  expect(await a.headline()).toMatch(/^Every vehicle/);
  const { revision } = b.outputs.latest;
  b.post(stream("y", "exceeded"));
  expect((await (await b.get(`/part/2/list?since=${revision}`)).text()).match(/"vehicle":"\w"/g)).toEqual([
    '"vehicle":"y"',
  ]);
  const counts = async () => (await a.json("/fleet/page/overview?search=nothing")).counts;
  await expect.poll(counts, POLL).toMatchObject({ exceeded: 1, within: 1 });
  b.outputs.latest.drop('["y",null,"horizontal"]', 1);
  await expect.poll(counts, POLL).toMatchObject({ exceeded: 0, within: 1 });
});

it("follows the ages of another instance's streams, whose results have not changed", async () => {
  const [a, b] = (await group(2)).instances;
  const arrived = { x: Date.now(), y: Date.now() };
  b.outputs.latest.arrivals.set(1, (vehicle) => arrived[vehicle]);
  for (const name of ["x", "y"]) b.post(stream(name));
  expect(await a.headline()).toMatch(/^Every vehicle/);
  arrived.y -= 7_200_000;
  await expect.poll(a.headline, POLL).toMatch(/^Quiet for over 1 min: y\. When last heard from/);
  arrived.x -= 540_000;
  b.post(stream("y", "exceeded"));
  await expect.poll(a.headline, POLL).toBe("All quiet: no sample for 9 min. Past a limit: y.");
  const rows = parse(await (await a.get("/fleet/api/verdicts.csv")).text(), { columns: true });
  expect(rows.map((row) => `${row.vehicle} ${row.verdict} ${Math.floor(row.secondsSinceSample / 60)}`)).toEqual([
    "x within 9",
    "y exceeded 120",
  ]);
});

it("shows a stream once: from its partition's owner, or at its worse if it is in two", async () => {
  const [a, b] = (await group(2)).instances;
  for (const name of ["moved", null]) {
    b.post(stream(name, "exceeded"), 0);
    a.post(stream(name));
  }
  a.post(stream("split"));
  b.post(stream("split", "at-risk"));
  const { streams } = await b.json("/fleet/api/streams");
  expect(streams.map(({ vehicle, levels }) => `${vehicle} ${levels[0].verdict}`).sort()).toEqual([
    "moved within",
    "null within",
    "split at-risk",
  ]);
  const id = encodeURIComponent('["split",null,"horizontal"]');
  expect((await a.json(`/fleet/page/stream?id=${id}`)).result.levels[0].verdict).toBe("at-risk");
});

it("says that a partition is being restored, keeps its results, and gives a part only when asked to", async () => {
  const [a, b] = (await group(2, 5)).instances;
  a.post(stream("x"));
  b.post(stream("y"));
  b.holdings.current = [];
  expect(await a.headline()).toBe(
    "Missing: partition 1 (being restored, or cut off from the brokers); partitions 2-4 (not yet known to be with any instance).",
  );
  expect((await b.json("/page/overview")).headline).not.toMatch("within");
  for (const name of ["streams", "verdicts.csv", "excursions.csv", "excursions.geojson"]) {
    const [refused, given] = [await a.get(`/fleet/api/${name}`), await a.get(`/fleet/api/${name}?partial`)];
    expect([refused.status, given.status, given.headers.get("tailbound-complete")]).toEqual([503, 200, "false"]);
    expect((await refused.json()).missing).toMatchObject([{ partitions: [1] }, { partitions: [2, 3, 4] }]);
    expect(await given.text()).toMatch('"y"');
  }
});

it("an instance that fails between two questions is missing at once", async () => {
  const [a, b] = (await group(2)).instances;
  b.post(stream("y"));
  expect(await a.headline()).toMatch(/^Every vehicle/);
  b.outputs.close();
  expect((await a.json("/fleet/page/overview?sort=name")).headline).toMatch(/^Missing: partition 1 .*does not answer/);
});

it("asks no unsigned address, follows no redirect, waits for no silent one, and never sends the token", async () => {
  const { members, instances } = await group(1, 6);
  const planted = await mock((response) => response.end());
  const redirecting = await mock((response) => response.writeHead(307, { location: planted.url }).end());
  const [silent, stranger] = [await mock(() => {}), await mock((response) => response.end("{}\n"))];
  const announcements = [
    new Credentials("another token").announce("g", planted.url),
    new Credentials(TOKEN).announce("another group", planted.url),
    ...[redirecting, silent, stranger].map(({ url }) => new Credentials(TOKEN).announce("g", url)),
  ];
  members.push(...announcements.map((announced, i) => ({ id: `n${i}`, announced, assigned: [i + 1] })));
  const [a] = instances;
  expect((await a.json("/fleet/api/streams")).missing).toEqual([
    { partitions: [1, 2], why: expect.stringMatching("token") },
    { partitions: [3], why: expect.stringMatching("status 307") },
    { partitions: [4], why: `${silent.url} does not answer` },
    { partitions: [5], why: expect.stringMatching("not as their instance") },
  ]);
  expect(planted.requests).toEqual([]);
  const [{ headers, url }] = stranger.requests;
  expect(JSON.stringify([headers, url, members.map(({ announced }) => String(announced))])).not.toMatch(TOKEN);
  expect((await a.get("/part/2/list", headers.authorization.slice("Bearer ".length))).status).toBe(401);
  const pass = new Credentials(TOKEN).passFor(JSON.parse(members[0].announced).id);
  const statuses = ["/part/2/list", "/api/streams", "/fleet/"].map(async (path) => (await a.get(path, pass)).status);
  expect(await Promise.all(statuses)).toEqual([200, 401, 401]);
});

it("announces the advertised address, which must be a host and a port", async () => {
  const config = loadConfig({ port: "0", advertise: "nat.example:8080" }, {});
  const outputs = new LiveOutputs(config, modelSettingsOf(config), new Counters(), createLogger("silent"));
  onTestFinished(() => outputs.close());
  await outputs.listen();
  expect(JSON.parse(await outputs.joinGroup("g", "127.0.0.1:1", async () => [])).url).toBe("http://nat.example:8080");
  for (const advertise of ["nat.example", "http://nat.example:80", "a@b:80", "a:99999"])
    expect(() => loadConfig({ advertise }, {})).toThrow(/host:port/);
});

it("a partition's turn does not wait for every viewer", async () => {
  let served = 0;
  function* work() {
    served++;
    yield;
  }
  const viewers = Array.from({ length: 50 }, () => inViewersTurns(work()));
  await nextTurn();
  await nextTurn();
  expect(served).toBeLessThanOrEqual(2);
  await Promise.all(viewers);
  expect(served).toBe(50);
});
