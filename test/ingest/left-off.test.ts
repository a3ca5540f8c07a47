import protobuf from "protobufjs";
import { expect, it } from "vitest";
import { topicReader } from "../support/columns.js";
import { framed, hex, mockRegistry } from "../support/registry.js";

const NONE = Number.NaN;
const SCHEMA = `syntax = "proto3";
message Fix {
  message Point { double x = 1; double y = 2; }
  message Stamp { int32 sec = 1; int32 nanosec = 2; }
  uint32 vehicle = 1; Stamp time = 2; double error = 3; double lateral = 4; double longitudinal = 5;
  Point truth = 6; Point estimate = 7; double speed = 8; double odometer = 9; double protection_level = 10;
}`;
const Fix = protobuf.parse(SCHEMA, { keepCase: true }).root.lookupType("Fix");

/** Only the fields that are given go on the wire. */
async function read(context, messages, key: string | null = "key") {
  const { url } = await mockRegistry(context, { "/schemas/ids/1": { schemaType: "PROTOBUF", schema: SCHEMA } });
  const records = messages.map((message) => [key, framed(1, hex("00"), Fix.encode(message).finish())]);
  const { rows, codes } = await topicReader({ axis: ["horizontal", "protection-level"] }, { url })(records);
  expect(codes).toEqual([]);
  return rows;
}

it.for([
  [
    { error: 1, odometer: 70 },
    { horizontal: 1, speed: NONE, odometer: 70 },
  ],
  [{ speed: 9 }, { horizontal: NONE, speed: 9, odometer: NONE }],
  [{ longitudinal: 8 }, { horizontal: 8, lateral: 0 }],
  [
    { truth: { y: 10 }, estimate: { x: 3, y: 14 } },
    { horizontal: 5, position: { x: 0, y: 10 } },
  ],
  [
    { truth: { x: 50, y: 10 }, estimate: {} },
    { horizontal: NONE, position: { x: 50, y: 10 } },
  ],
  [
    { truth: {}, estimate: {} },
    { horizontal: NONE, position: null },
  ],
  [
    { error: 1, time: { sec: 1_772_439_300 } },
    { vehicle: "key", time: 1_772_439_300 },
  ],
  [{ error: 1, time: {} }, { time: 1000 }],
])(
  "what Protobuf leaves off is missing, but 0 beside the other half of a pair: %j",
  async ([message, row], context) => {
    expect(await read(context, [message])).toMatchObject([row]);
  },
);

it("a claim that is left off is none", async (context) => {
  const rows = await read(context, [{ error: 1, protection_level: 4 }, { error: 1 }]);
  expect(rows.map((row) => row["protection-level"])).toEqual([1 / 4, NONE]);
});

it("a vehicle's number that is left off is 0 where there is no key", async (context) => {
  expect(await read(context, [{ error: 1 }], null)).toMatchObject([{ vehicle: "0", horizontal: 1 }]);
});

it("an offset that stays off the wire stops being a perfect 0", async (context) => {
  const [lone, whole] = [{ lateral: 3 }, { lateral: 3, longitudinal: 4 }];
  const rows = await read(context, [...Array(12).fill(lone), whole, lone]);
  expect(rows.map(({ longitudinal }) => longitudinal)).toEqual([...Array(10).fill(0), NONE, NONE, 4, 0]);
  expect(rows.map(({ lateral }) => lateral)).toEqual(Array(14).fill(3));
});
