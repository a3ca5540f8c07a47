import fc from "fast-check";
import { expect, it } from "vitest";
import { FlatJson } from "../../dist/ingest/decode/flat-json.js";

// One reader throughout, since it leans on the message before.
const flat = new FlatJson();

function read(text) {
  if (!flat.read(Buffer.from(text))) return null;
  const entries = flat.keys.map((key, i) => [key, flat.values[i]]);
  return flat.ends.slice(0, flat.objects).map((end, i) => entries.slice(flat.ends[i - 1] ?? 0, end));
}

const parsed = (text) => [JSON.parse(text)].flat().map(Object.entries);

const space = fc.constantFrom("", "", " ", "\n\t");
const number = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.stringMatching(/^-?(0|[1-9]\d{0,17})(\.\d{1,17})?([eE][+-]?\d{1,3})?$/),
);
const value = fc.oneof(number, fc.constantFrom("null", "true", "false", '""', '"av-1"', '"av-17"', '"a b"'));
const objectOf = (keys) =>
  fc
    .tuple(keys, fc.infiniteStream(value), space)
    .map(
      ([names, values, gap]) => `{${gap}${names.map((key) => `"${key}"${gap}:${gap}${values.next().value}`)}${gap}}`,
    );
const messageOf = (keys) =>
  fc.oneof(
    objectOf(keys),
    fc.array(objectOf(keys), { minLength: 1 }).map((objects) => ` [${objects.join(", ")}]\n`),
  );
const NAMES = ["vehicle", "time", "t", "error", "errors", "", "__proto__"];

it("reads every flat message as JSON.parse does", () =>
  fc.assert(
    fc.property(messageOf(fc.shuffledSubarray(NAMES, { minLength: 1 })), (text) => {
      expect(read(text)).toEqual(parsed(text));
    }),
    { numRuns: 1000 },
  ));

it("declines, or agrees with JSON.parse, when keys repeat and characters are changed", () => {
  const keys = fc.array(fc.constantFrom(...NAMES, "7"), { maxLength: 4 });
  const stray = fc.constantFrom("", ...'{}[]",:\\.-+e0 \0\vé', "undefined");
  const outcomes = new Set();
  fc.assert(
    fc.property(messageOf(keys), fc.nat(), fc.nat(2), stray, (whole, place, cut, put) => {
      const at = place % (whole.length + 1);
      const text = whole.slice(0, at) + put + whole.slice(at + cut);
      const found = read(text);
      outcomes.add(found === null);
      if (found !== null) expect(found).toEqual(parsed(text));
    }),
    { numRuns: 5000 },
  );
  expect(outcomes.size).toBe(2);
});
