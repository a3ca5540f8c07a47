import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../dist/config/load.js";
import { readFile } from "../support/decode.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const read = (content, settings) => readFile(scratch.write("drive.csv", content), settings);
const CLEAN = "vehicle,time_s,error\nZoé,0.5,0.25\nZoé,1,1.5\n";
const EXPECTED = [
  ["Zoé", 0.5, 0.25],
  ["Zoé", 1, 1.5],
];
const triples = ({ samples }) => samples.map(({ vehicle, time, horizontal }) => [vehicle, time, horizontal]);

describe("each form gives the clean table's samples", () => {
  it.each([
    ["commas", CLEAN],
    ["semicolons", CLEAN.replaceAll(",", ";")],
    ["tabs", CLEAN.replaceAll(",", "\t")],
    ["spaces", "vehicle time (s) error\n Zoé   0.5 0.25\n Zoé 1    1.5"],
    [
      "aligned names with spaces",
      "Vehicle ID   Time (s)   Position Error\nZoé          0.5        0.25\nZoé          1          1.5",
    ],
    ["decimal commas", CLEAN.replaceAll(",", ";").replaceAll(".", ",")],
    ["quoted decimal commas", '"vehicle","time_s","error"\n"Zoé","0,5","0,25"\n"Zoé","1","1,5"'],
    ["a UTF-8 byte-order mark", `\uFEFF${CLEAN}`],
    ["UTF-16LE", iconv.encode(CLEAN, "utf16le", { addBOM: true })],

    ["a Markdown fence", `\`\`\`csv\n${CLEAN}\`\`\``],
    ["full-width digits", CLEAN.replace("0.25", "０．２５")],

    ["last commas in JSON", '{"vehicle":"Zoé","time_s":0.5,"error":0.25,}\n{"vehicle":"Zoé","time_s":1,"error":1.5},'],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR", CLEAN.replaceAll("\n", "\r")],
    ["gzip", gzipSync(CLEAN)],
    ["gzipped UTF-16", gzipSync(iconv.encode(CLEAN, "utf16"))],
    ["a title that names an error", `Error\nLocalization error, March\n\n${CLEAN}`],
    ["comments and empty rows", `# exported\n${CLEAN.replace("\nZoé,1", "\n,,\n\n# lap 2\nZoé,1")}`],
    ["a header in a comment", `# ${CLEAN}`],
    ["a repeated header", CLEAN.replace("\nZoé,1", "\nvehicle,time_s,error\nZoé,1")],
    ["case, spaces and units", " Vehicle , TIME [ms] , Error (cm)\n Zoé , 500 , 25\nZoé,1000,150"],
    ["camel case and unit endings", "vehicleId,timeUs,error_mm\nZoé,500000,250\nZoé,1000000,1500"],
    ["a row of units", "vehicle,time,error\n,s,cm\nZoé,0.5,25\nZoé,1,150"],
    ["trailing delimiters", "vehicle,time_s,error\nZoé,0.5,0.25,\nZoé,1,1.5,,"],
    ["a note over two lines", 'note,vehicle,time_s,error\n"wet,\nroad",Zoé,0.5,0.25\n5" kerb,Zoé,1,1.5'],
    ["grouped digits", "vehicle;time_ms;error_mm\nZoé;500,0;250,0\nZoé;1.000,0;1 500,0"],
    [
      "a JSON array over lines",
      JSON.stringify(
        EXPECTED.map(([vehicle, time_s, error]) => ({ vehicle, time_s, error, note: "}" })),
        null,
        2,
      ),
    ],
  ])("%s", async (_, content) => {
    const found = await read(content);
    expect([triples(found), found.bad]).toEqual([EXPECTED, []]);
  });
});

it.each(["0.25\n1.5\n", "0,25\r\n1,5\r\n0,1", "Run 7\n0.25\n\n1.5", "Deviation (cm)\n25\n150"])(
  "a bare column: %j",
  async (content) => {
    expect((await read(content)).samples.slice(0, 2)).toMatchObject([
      { vehicle: "drive", horizontal: 0.25 },
      { horizontal: 1.5 },
    ]);
  },
);

it.each([
  ['error\n"1,250"\n"2,500"', /line 2: "1,250" may be a fraction.*--decimal/, { decimal: "comma" }, 1.25],
  ["a,b\n1,2", /the columns are "a", "b".*--column/, { column: "B" }, 2],
  ["error_m,error_cm\n1,100", /both "error_m" and "error_cm".*--column/, { column: "error_cm" }, 1],
  ["Error (px)\n3", /unit of "Error \(px\)" is not known.*--unit/, { unit: "cm" }, 0.03],
])("%j is ambiguous, and the message names the flag that settles it", async (content, message, settings, first) => {
  await expect(read(content)).rejects.toThrow(message);
  expect((await read(content, settings)).samples[0].horizontal).toBe(first);
});

it.each([
  ["1,25\n2,31\n3,28", /several columns and no header/],
  ["time,error\n1,0.5\n2,0.5\ntime,Error (cm)\n3,50", /line 4: a second header/],
  ['error,note\n1,"open\n2,x', /quote is never closed/],
  ["PK\u0003\u0004", /save it as CSV/],
  [gzipSync(CLEAN).subarray(0, 30), /Cannot read .*unexpected end/],
])("%j is refused", async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

it("a row of totals is reported, not taken for a large error", async () => {
  expect(await read("vehicle,error\na,1\na,2\nTotal,3")).toMatchObject({
    samples: [{}, {}],
    bad: [{ line: 4, code: "summary-row" }],
  });
});

it("a row with a stray comma is reported, not misread", async () => {
  const { samples, bad } = await read("time_s,error\n1,0.5\n2,0,7\n3,0.5");
  expect([samples.length, bad]).toEqual([2, [expect.objectContaining({ line: 3, code: "bad-row" })]]);
});

it.each(["#N/A", "#DIV/0!", "#REF!", "#NAME?", "#WERT!", "#NV", "#¡VALOR!", "#ЗНАЧ!"])(
  "a row that starts with a spreadsheet's %s is no comment, and keeps its error",
  async (cell) => {
    const { samples } = await read(`time_s,error\n1,0.5\n${cell},7\n#2,8\n#Stop! 9\n3,0.25\n`);
    expect(samples.map(({ horizontal }) => horizontal)).toEqual([0.5, 7, 0.25]);
  },
);

it("missing values and sentinels are invalid samples, never zeros, and a huge error is kept", async () => {
  const { samples, bad } = await read("t,error\n1,\n2,NaN\n3,null\n4,#N/A\n5,-1\n6,9999\n7,1e6", {
    sentinel: ["-1", "9999"],
  });
  expect([samples.map(({ horizontal }) => horizontal), bad]).toEqual([[...Array(6).fill(Number.NaN), 1e6], []]);
});

it.each([
  ["UTF-8 with a mark", (text) => `\uFEFF${text}`],
  ["UTF-16", (text) => iconv.encode(text, "utf16")],
])("a config file saved on Windows as %s", (_, encode) => {
  const config = scratch.write("windows.yaml", encode("limits:\r\n  - context: Straße\r\n    limit: 0.29\r\n"));
  expect(loadConfig({ config }, {}).limits).toEqual([{ context: "Straße", limit: 0.29 }]);
});

it.each(["utf-16be", "windows-1252"])(
  "text in %s with no mark is refused until --encoding names it",
  async (encoding) => {
    const path = scratch.write("coded.csv", iconv.encode("vehicle,time_s,error\nZoé,0.5,0.25\nZoé,1,1.5\n", encoding));
    await expect(readFile(path)).rejects.toThrow("--encoding");
    expect((await readFile(path, { encoding })).samples).toMatchObject([
      { vehicle: "Zoé", horizontal: 0.25 },
      { horizontal: 1.5 },
    ]);
  },
);

it("a config file that is not Unicode is refused, as its rules would name no context", () => {
  const config = scratch.write("coded.yaml", iconv.encode("limits: [{ context: Straße, limit: 1 }]", "windows-1252"));
  expect(() => loadConfig({ config }, {})).toThrow("not UTF-8");
});
