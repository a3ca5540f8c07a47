import { createRequire } from "node:module";
import { expect, it } from "vitest";

const fetchOf = () => createRequire(import.meta.url)("kafkajs/src/broker/index.js").prototype.fetch;

it("kafkajs is patched only on request, once, and only in the version that the patches know", async () => {
  const plain = fetchOf();
  await import("../../dist/index.js");
  await import("../../dist/kafka/client.js");
  const { installPatches } = await import("../../dist/kafka/patches/install.js");
  expect(() => installPatches("2.3.0")).toThrow(/needs kafkajs 2\.2\.4, and found 2\.3\.0/);
  expect(fetchOf()).toBe(plain);
  installPatches();
  const patched = fetchOf();
  installPatches();
  expect([patched === plain, fetchOf() === patched]).toEqual([false, true]);
});
