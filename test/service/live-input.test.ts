import { cpSync } from "node:fs";
import { from, lastValueFrom, Subject, toArray } from "rxjs";
import { expect, it, vi } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { monitorFleet } from "../../dist/index.js";
import { runOnFile } from "../../dist/service/file-service.js";
import { createInstance } from "../../dist/service/instance.js";
import { serve } from "../support/cli.mjs";
import { drive, rayleigh, START } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const linesOf = (messages) => messages.map((message) => `${JSON.stringify(message)}\n`).join("");
const isExceeded = ({ levels }) => levels?.[0].verdict === "exceeded";

it("has stored an alarm when it first shows it, and writes it again if it then crashes", async () => {
  const file = scratch.write("alarm.jsonl", linesOf(drive([...rayleigh(300, 1), 30])));
  const eventsOf = async (folder, path, onEvent = (_event) => {}) => {
    const settings = { limit: 1, period: "1h", workers: 1, logLevel: "error", stateDir: scratch.path(folder) };
    const instance = createInstance(loadConfig(settings, {}));
    const { outputs } = instance;
    const [publish, events] = [outputs.publish.bind(outputs), []];
    outputs.publish = (event, ...rest) => {
      onEvent(event);
      publish(event, ...rest);
    };
    const write = async (text) => {
      events.push(JSON.parse(text));
      onEvent(events.at(-1));
    };
    await runOnFile(instance, { path, write, stop: new AbortController().signal }).finally(() => instance.close());
    return events;
  };
  let isCopied = false;
  const first = await eventsOf("first", file, (event) => {
    if (isCopied || !(isExceeded(event) || event.type === "limit-passed")) return;
    cpSync(scratch.path("first"), scratch.path("crashed"), { recursive: true });
    isCopied = true;
  });
  const passes = (events) => events.filter(({ type }) => type === "limit-passed");
  expect(passes(first)).toHaveLength(1);
  // The copy is what a crash at that moment would leave, and the other input cannot raise the alarm again.
  const again = await eventsOf("crashed", scratch.write("other.jsonl", linesOf(drive([0.1], { vehicle: "w" }))));
  expect(isExceeded(again.findLast(({ type, vehicle }) => type === "bound" && vehicle === "v"))).toBe(true);
  expect(passes(again)).toEqual(passes(first));
  expect(passes(await eventsOf("first", file))).toEqual([]);
});

it("refits a vehicle that parks while another drives on, and stores that while the input is idle", async (test) => {
  const args = ["run", "--input", "-", "--state-dir", scratch.path("idle"), "--checkpoint-interval", "50ms"];
  const service = await serve(test, args);
  service.child.stdin.write(linesOf(drive(rayleigh(300, 1))));
  let step = 0;
  const other = setInterval(
    () => service.child.stdin.write(linesOf(drive([0.1], { vehicle: "w", start: START + 50 * step++ }))),
    50,
  );
  await service.has("v", 300).finally(() => clearInterval(other));
  await new Promise((resolve) => setTimeout(resolve, 1000));
  await service.stop("SIGKILL");
  const next = await serve(test, args);
  await next.until("the restore", async () => (await next.get("/readyz")).ok);
  expect((await next.streams()).find(({ vehicle }) => vehicle === "v").samples).toBe(300);
});

it("monitorFleet refits a quiet vehicle, on a timer that holds nothing open", async ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  // Not a spy: another file's `restoreAllMocks` would put the fake timer back, for every test after it.
  const timers = [];
  const fake = setInterval;
  globalThis.setInterval = (...args) => timers[timers.push(fake(...args)) - 1];
  const [messages, events] = [new Subject(), []];
  const subscription = messages.pipe(monitorFleet()).subscribe((event) => events.push(event));
  globalThis.setInterval = fake;
  expect(timers.map((timer) => timer.hasRef())).toEqual([false]);
  messages.next(drive(rayleigh(100, 1)));
  const quiet = () => events.filter(({ type, vehicle, trigger }) => type === "bound" && vehicle && trigger === "quiet");
  // A new vehicle has its first row at once.
  await vi.advanceTimersByTimeAsync(1000);
  expect(quiet()).toMatchObject([{ vehicle: "v" }]);
  await vi.advanceTimersByTimeAsync(1000);
  expect(quiet()).toHaveLength(1);
  messages.next(drive(rayleigh(150, 1)).slice(100));
  await vi.advanceTimersByTimeAsync(2000);
  expect(quiet()).toHaveLength(1);
  await vi.advanceTimersByTimeAsync(1500);
  expect(quiet()[1]).toMatchObject({ vehicle: "v", samples: 150 });
  subscription.unsubscribe();
  expect(vi.getTimerCount()).toBe(0);
});

it("monitorFleet gives each subscription a decoder of its own", async () => {
  // It starts at its origin. A decoder that had seen the drive's end would take those zeros for a lost truth.
  const messages = drive(rayleigh(200, 1)).map(({ error, ...rest }, i) => {
    const x = Math.max(0, i - 20) / 100;
    return { ...rest, truth: { x, y: 0 }, estimate: { x: x + 1 + error, y: 0 } };
  });
  const events = from(messages).pipe(monitorFleet(), toArray());
  for (let run = 0; run < 2; run++)
    expect((await lastValueFrom(events)).findLast(({ type, vehicle }) => type === "bound" && vehicle).samples).toBe(
      200,
    );
});
