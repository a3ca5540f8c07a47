import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { decode, readFile } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const read = (content, settings?) => readFile(scratch.write("drive.csv", content), settings);
const errorsIn = async (content, settings?) =>
  (await read(content, settings)).samples.map(({ horizontal }) => horizontal);
const rows = (count, row) => Array.from({ length: count }, (_, i) => row(i)).join("\n");
const near = (values) => values.map((value) => expect.closeTo(value, 6));

describe("no error is lost", () => {
  it.each([
    '{"error":Infinity}',
    '{"error":-inf}',
    '{"error":1e999}',
    '{"lateral":"inf","longitudinal":null}',
    '{"gt_x":1,"gt_y":1,"est_x":"Inf","est_y":"nan"}',
    '{"gt_lat":40,"gt_lon":9,"est_lat":4e7,"est_lon":9}',
  ])("%s is above every limit", (text) => {
    expect(decode(text, { sign: "negative" }).samples[0].horizontal).toBe(Number.MAX_VALUE);
  });

  it.each([{ time: "soon" }, { context: {} }, { gt_x: "?", gt_y: 0, est_x: 0, est_y: 0 }])("beside %j", (bad) => {
    expect(decode({ error: 7, ...bad })).toMatchObject({ samples: [{ horizontal: 7 }], error: { name: "BadMessage" } });
  });

  it.each([null, "oops", undefined])("a lateral error beside a longitudinal %j", (longitudinal) => {
    expect(decode({ lateral: -7, longitudinal }).samples).toMatchObject([{ lateral: 7, horizontal: Number.NaN }]);
  });

  it("in half a position, or a row that goes wrong after it", async () => {
    expect(await errorsIn("gt_x,gt_y,est_x,est_y\n0,0,3,4\n0,0,9,")).toEqual([5, 9]);
    expect(await errorsIn("error,note,context\n1,a,b\n7,wet, dark,b\n8")).toEqual([1, 7, 8]);
  });
});

describe("what could be read in two ways is refused, until a setting says which", () => {
  const degrees = rows(30, (i) => `{"gt_x":${-83 + i / 1e5},"gt_y":42,"est_x":${-83 + i / 1e5},"est_y":42.00001}`);
  it.each([
    ["err,pos_error\n0.1,3", /--column/, { column: "pos_error" }, 3],
    ['{"error":0.1,"gt_x":0,"gt_y":0,"est_x":3,"est_y":4}', /--column/, { column: "error" }, 0.1],
    ['[{"error":3,"unit":"ticks"}]', /"ticks".*--unit/, { unit: "mm" }, 0.003],
    ["time,error\ns,px\n1,3", /--unit/, { unit: "cm" }, 0.03],
    ["error_cm\n1.200\n35", /--decimal/, { decimal: "comma" }, 12],
    ["time,error\n03/02/2026 08:15,2", /--dates/, { dates: "day-first" }, 2],
    [degrees, /look like degrees/, { unit: "m" }, 1e-5],
  ])("case %#", async (content, message, settings, first) => {
    await expect(read(content)).rejects.toThrow(message);
    expect((await errorsIn(content, settings))[0]).toBeCloseTo(first, 9);
  });

  it("radians as degrees", async () => {
    const body = rows(30, (i) => `${i},0,${2 + i / 1e6},0,${2 + (i + 1) / 1e6}`);
    await expect(read(`t,gt_lat,gt_lon,est_lat,est_lon\n${body}`)).rejects.toThrow("radians");
    // A millionth of a radian along the equator.
    expect((await errorsIn(`t,gt_lat_rad,gt_lon_rad,est_lat_rad,est_lon_rad\n${body}`))[0]).toBeCloseTo(6.378137, 5);
  });

  it("but not figures that agree, nor a robot that stands still", async () => {
    expect(await errorsIn("error,position_error,gt_x,gt_y,est_x,est_y\n5,5.001,0,0,3,4")).toEqual([5]);
    expect(await errorsIn(`gt_x,gt_y,est_x,est_y\n${rows(30, () => "2,3,2,3.5")}`)).toEqual(Array(30).fill(0.5));
  });

  it("a message keeps the larger of two errors", () => {
    expect(decode({ error: 1, pos_error: 6 })).toMatchObject({
      samples: [{ horizontal: 6 }],
      error: { code: "ambiguous-error" },
    });
  });

  it.each([
    ["windows-1251", "Москва"],
    ["gbk", "高速"],
    ["shift_jis", "高速道路"],
  ])("%s", async (encoding, context) => {
    const bytes = iconv.encode(`error,context\n1,${context}`, encoding);
    await expect(read(bytes)).rejects.toThrow("--encoding");
    expect((await read(bytes, { encoding })).samples).toMatchObject([{ context }]);
  });
});

it("--unit reaches positions, and a row of types is no vehicle", async () => {
  expect(await errorsIn("gt_x,gt_y,est_x,est_y\n0,0,3000,4000", { unit: "mm" })).toEqual([5]);
  expect((await read("vehicle,time,error\ntext,double,double\na,1,2")).samples).toMatchObject([{ vehicle: "a" }]);
});

it("a date far down the file shows the order of those before it", async () => {
  const { samples } = await read(`time,error\n${rows(4000, () => "03/12/2026 11:59 PM,1")}\n03/13/2026 12:00 AM,1`);
  expect(samples[0].time).toBe(Date.UTC(2026, 2, 12, 23, 59) / 1000);
});

describe("sparse exports", () => {
  it("skip other topics' rows, pair the axes and carry the context", async () => {
    const { samples } = await read(
      "t,lateral,longitudinal,speed,context\n0,,,,town\n1,3,,,\n1.1,,,9,\n1.2,,4,,\n2,7,,,",
    );
    expect(samples).toMatchObject([{ horizontal: 5, context: "town" }, { lateral: 7 }]);
  });

  it("interpolate the truth", async () => {
    const table = "t,gt_x,gt_y,est_x,est_y\n0,0,0,,\n0.05,,,1.5,0.2\n0.1,3,0,,\n0.125,,,3.75,0.4\n0.2,6,0,,";
    expect(await errorsIn(table)).toEqual(near([0.2, 0.4]));
  });

  it("still count errors that stop, and those missing from full rows", async () => {
    const stops = await errorsIn(`t,error,speed\n${rows(9000, (i) => (i % 2 || i > 8000 ? `${i},,9` : `${i},1,`))}`);
    expect(stops.filter(Number.isNaN).length).toBeGreaterThan(300);
    expect(await errorsIn("t,error,speed,note\n1,1,9,\n2,,9,no fix")).toEqual([1, Number.NaN]);
    expect(await errorsIn("gt_x,gt_y,est_x,est_y\n0,0,3,4\n1,0,,\n2,0,,")).toEqual([5, Number.NaN, Number.NaN]);
  });
});

it.each([
  ["SQLite format 3\0", "an SQLite database"],
  ["\x01\x02\x03secret\x04", /a binary file of an unknown kind; [\w ,-]+$/],
])("a binary file is named: %j", async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

it("says how a file was read", async () => {
  const { notes } = await read("tow;Error (cm)\n100000;25\n100001;\n");
  expect(notes.map((note) => note.replace(/.*csv: /, ""))).toEqual([
    'a table with semicolons; errors from "Error (cm)" in cm; times from "tow" in s.',
    "samples with no whole error: 1.",
  ]);
});
