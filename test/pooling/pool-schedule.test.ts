import { expect, it } from "vitest";
import { eventsOf } from "../support/fleet.js";

const pooledIn = (events) => events.filter(({ vehicle, trigger }) => vehicle === null && trigger === "periodic");

it("a fleet in which every refit is a new vehicle's is pooled, but ever less often", async () => {
  const messages = Array.from({ length: 1000 }, (_, i) => ({ vehicle: `v${i}`, error: 0.1 }));
  const pooled = pooledIn(await eventsOf(messages, { refitEvery: "1samples", period: "1000samples" }));
  // Each round is as long as all before it, and 64 more.
  expect(pooled.map(({ samples }) => samples)).toEqual([66, 196, 456, 976]);
});

it("a pooled stream that has not changed sends no event", async () => {
  const messages = Array.from({ length: 100 }, (_, i) => ({
    vehicle: "v",
    error: 0.1,
    context: i < 5 ? "yard" : "road",
  }));
  const pooled = pooledIn(await eventsOf(messages, { refitEvery: "10samples", period: "1000samples" }));
  const samplesIn = (context) => pooled.filter((event) => event.context === context).map(({ samples }) => samples);
  expect(samplesIn("yard").filter((samples) => samples === 5)).toHaveLength(1);
  expect(samplesIn("road").length).toBeGreaterThanOrEqual(9);
});
