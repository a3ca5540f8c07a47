import { createRequire } from "node:module";
import fc from "fast-check";
import { expect, it } from "vitest";
import { LazyRecord } from "../../dist/kafka/patches/lazy-record.js";

const protocol = (path) => createRequire(import.meta.url)(`kafkajs/src/protocol/${path}`);
const [Decoder, encode, decode] = ["decoder", "recordBatch/record/v0", "recordBatch/record/v0/decoder"].map(protocol);
const decodeWhole = (bytes, context) => decode(new Decoder(bytes), context);

const field = fc.option(fc.uint8Array({ maxLength: 20_000, size: "max" }).map((bytes) => Buffer.from(bytes)));
const records = fc.record({
  key: field,
  value: field,
  offsetDelta: fc.nat(1_000_000),
  timestampDelta: fc.integer({ min: -2e12, max: 2e12 }),
  headers: fc.dictionary(fc.constantFrom("a", "parts"), fc.string()),
});
const contexts = fc.record({
  firstOffset: fc.integer({ min: 0, max: 2 ** 52 }).map(String),
  firstTimestamp: fc.constantFrom("-1", "1772439300100"),
  maxTimestamp: fc.constant("1772439399999"),
  timestampType: fc.constantFrom(0, 1),
  isControlBatch: fc.boolean(),
});

it("gives every field of a record as kafkajs's own decoder does", () => {
  fc.assert(
    fc.property(records, contexts, (record, context) => {
      const { buffer } = encode(record);
      const ours = new LazyRecord(Buffer.concat([buffer, buffer, buffer]), buffer.length, context, decodeWhole);
      const theirs = decodeWhole(new Decoder(buffer).readVarIntBytes(), context);
      expect(ours.end).toBe(2 * buffer.length);
      for (const name of ["offset", "timestamp", "headers", "isControlRecord"])
        expect(ours[name]).toEqual(theirs[name]);
      for (const name of ["key", "value"]) expect(ours[name]?.toString("hex")).toBe(theirs[name]?.toString("hex"));
    }),
  );
});
