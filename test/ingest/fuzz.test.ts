import fc from "fast-check";
import { expect, it } from "vitest";
import { InputError } from "../../dist/errors.js";
import { BadMessage } from "../../dist/ingest/decode/bad-message.js";
import { parseIsoTime } from "../../dist/ingest/decode/time.js";
import { decode, readFile } from "../support/decode.js";
import { eventsOf } from "../support/fleet.js";
import { useScratch } from "../support/scratch.js";
import { compared } from "../support/trajectories.js";

const scratch = useScratch();
const KEYS = [
  "vehicle",
  "time",
  "error",
  "lateral",
  "longitudinal",
  "truth",
  "estimate",
  "x",
  "y",
  "lat",
  "lon",
  "context",
  "unit",
  "__proto__",
  "sec",
];
const leaf = fc.oneof(
  fc.double(),
  fc.integer(),
  fc.string(),
  fc.constantFrom(null, true, "2026-03-02T08:15:00.050Z", "1e999", "cm", "a"),
);
const { message } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, leaf, tie("message"), fc.array(tie("value"), { maxLength: 3 })),
  message: fc.dictionary(fc.constantFrom(...KEYS), tie("value")),
}));

/** A good file with a few stretches of it replaced. */
const mutated = (...texts) => {
  const insertion = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.constantFrom(...'"\n\r,;\t #{}[]-.e'.split(""), "NaN", "1e308", "error").map((text) => Buffer.from(text)),
  );
  return fc
    .tuple(fc.constantFrom(...texts), fc.array(fc.tuple(fc.nat(), fc.nat(6), insertion), { maxLength: 6 }))
    .map(([text, edits]) =>
      edits.reduce((bytes, [anywhere, cut, inserted]) => {
        const at = anywhere % (bytes.length + 1);
        return Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + cut)]);
      }, Buffer.from(text)),
    );
};
const onlyInputErrors = (reading) => reading.catch((error) => expect(error).toBeInstanceOf(InputError));

it("any message gives samples that are finite or invalid, or is a bad message", () => {
  fc.assert(
    fc.property(
      fc.oneof(message, fc.array(message), mutated('{"time":1772439300,"lateral":1,"longitudinal":-2.5}').map(String)),
      (input) => {
        const { samples, error } = decode(input);
        if (error !== undefined) expect(error).toBeInstanceOf(BadMessage);
        for (const { horizontal } of samples)
          expect(Number.isNaN(horizontal) || (horizontal >= 0 && horizontal < Infinity)).toBe(true);
      },
    ),
    { numRuns: 5000 },
  );
});

it("any times and errors pass through the pipeline with every sample accounted for", async () => {
  const time = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.nat(50), fc.constant(undefined));
  const errors = fc.uniqueArray(fc.double({ min: 1e-300, noNaN: true, noDefaultInfinity: true }), {
    minLength: 1,
    maxLength: 300,
    size: "max",
  });
  await fc.assert(
    fc.asyncProperty(errors, fc.infiniteStream(time), async (values, times) => {
      const events = await eventsOf(
        values.map((error) => ({ vehicle: "v", time: times.next().value, error })),
        { window: "all", limit: 1 },
      );
      expect(events.findLast(({ type }) => type === "bound")).toMatchObject({
        samples: values.length,
        largest: Math.max(...values),
      });
    }),
    { numRuns: 60 },
  );
});

it("any file is read, or refused as bad input", async () => {
  const files = mutated(
    'Title\nvehicle,time_s,"Error (cm)"\na,0.5,25\nb,1,"1,5"\n',
    "t;lateral;longitudinal\n1;0,5;2\n",
    "0.5\n0.25\n",
    "t,gt_x,gt_y,est_x,est_y,v\n1,0,0,,,\n1.1,,,1,1,\n1.1,,,,,3\n1.2,2,0,,,\n",
    "time,error,unit\n13/02/2026 8:15 PM,inf,cm\n1 Mar 2026,2,m\n",
    '{"error":1}\n[{"error":2}]\n',
    '[\n{"error":\n1}\n]',
  );
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(files, fc.uint8Array()),
      async (bytes) => void (await onlyInputErrors(readFile(scratch.write("fuzz", bytes)))),
    ),
    { numRuns: 1500 },
  );
});

it("any trajectory is read, or refused as bad input", async () => {
  const rows = (row) => [0, 1, 2, 3].map(row).join("\n");
  const files = mutated(
    rows((i) => `${i} ${i} 1 2 0 0 0 1`),
    rows((i) => `1 0 0 0 0 1 0 0 0 0 1 ${i}`),
    `t,lat,lon\n${rows((i) => `${i},1,2`)}`,
    `%  GPST latitude(deg)\n${rows((i) => `2270 ${i} 1 2`)}`,
  );
  await fc.assert(
    fc.asyncProperty(files, fc.boolean(), async (bytes, align) => {
      const path = scratch.write("poses", bytes);
      await onlyInputErrors(compared({ truth: path, estimate: path, align }));
    }),
    { numRuns: 500 },
  );
});

it.each([
  ["too large", `{"error":1,"pad":"${"x".repeat(2_000_000)}"}`, "too-large"],
  ["deep arrays", `${"[".repeat(400_000)}${"]".repeat(400_000)}`, "not-an-object"],
  ["deep objects", `${'{"a":'.repeat(150_000)}1${"}".repeat(150_000)}`, "no-error"],
  ["unclosed", "[".repeat(900_000), "bad-json"],
  ["half a million bad items", `[${"0,".repeat(450_000)}0]`, "not-an-object"],
])("a message that is %s is refused", (_, text, code) => {
  expect(decode(text).error.code).toBe(code);
});

it("an endless first line is refused, and a long later one is skipped", async () => {
  await expect(readFile(scratch.write("line", "7".repeat(9_000_000)))).rejects.toThrow("--max-message-bytes");
  const { samples, bad } = await readFile(scratch.write("lines", `error\n1\n${"7".repeat(9_000_000)}\n2\n`));
  expect([samples.length, bad.map(({ line, code }) => [line, code])]).toEqual([2, [[3, "too-large"]]]);
});

it("an array too long for one message gives each item, whatever its strings hold", async () => {
  const item = fc.record({
    note: fc.string({ unit: fc.constantFrom(...'"\\[]{},é\n'), maxLength: 8 }),
    error: fc.nat(),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(item, { minLength: 60, maxLength: 90 }), async (items) => {
      const { samples, bad } = await readFile(scratch.write("array", JSON.stringify(items)), { maxMessageBytes: 1024 });
      expect([samples.map(({ horizontal }) => horizontal), bad]).toEqual([items.map(({ error }) => error), []]);
    }),
    { numRuns: 30 },
  );
});

it("any date is the same instant with its day first or its month", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1e9, max: 4e9 }), fc.boolean(), (seconds, isDayFirst) => {
      const text = new Date(1000 * seconds).toLocaleString(isDayFirst ? "en-GB" : "en-US", { timeZone: "UTC" });
      expect(parseIsoTime(text, isDayFirst ? "day-first" : "month-first")).toBe(seconds);
    }),
  );
});
