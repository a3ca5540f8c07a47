import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { describe, expect, it } from "vitest";
import { tailbound } from "../support/cli.mjs";
import { useScratch } from "../support/scratch.js";
import { ROOT } from "../support/system.mjs";

const scratch = useScratch();
const range = (length) => Array.from({ length }, (_, i) => i);
const analyze = (...args) => tailbound(["analyze", "--json", ...args], { env: { ...process.env, TZ: "Asia/Tokyo" } });
function firstStream(...args) {
  const { status, stdout, stderr } = analyze(...args);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout).streams[0];
}

describe("a workbook", () => {
  const text = (cell, value) => `<c r="${cell}" t="inlineStr"><is><t>${value}</t></is></c>`;
  const RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

  /** `cellsOf` gives the time and the error of each of 20 rows. Style 1 is a date. */
  function workbook(cellsOf, settings = "") {
    const rows = range(20).map((i) => `<row r="${i + 2}">${cellsOf(i, i + 2)}</row>`);
    const parts = {
      "[Content_Types].xml": "<Types/>",
      "xl/workbook.xml": `<workbook xmlns:r="${RELATION}">${settings}<sheets><sheet name="a" sheetId="1" r:id="r1"/></sheets></workbook>`,
      "xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="r1" Type="${RELATION}/worksheet" Target="worksheets/sheet1.xml"/><Relationship Id="r2" Type="${RELATION}/styles" Target="styles.xml"/></Relationships>`,
      "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
      "xl/worksheets/sheet1.xml": `<worksheet><sheetData><row r="1">${text("A1", "time")}${text("B1", "error")}</row>${rows.join("")}</sheetData></worksheet>`,
    };
    const files = Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)]);
    return scratch.write("errors.xlsx", Buffer.from(zipSync(Object.fromEntries(files))));
  }
  const error = (i, row) => `<c r="B${row}"><v>${(i + 1) / 100}</v></c>`;
  const isoCells = (day) => (i, row) => `<c r="A${row}" s="1" t="d"><v>${day}08:15:${10 + i}</v></c>${error(i, row)}`;

  it("from LibreOffice may count its days from 1904", () => {
    const days = (Date.UTC(2026, 2, 2, 8, 15, 10) - Date.UTC(1904, 0, 1)) / 86_400_000;
    const cells = (i, row) => `<c r="A${row}" s="1"><v>${days + i / 86_400}</v></c>${error(i, row)}`;
    expect(firstStream(workbook(cells, '<workbookPr date1904="true"/>')).worst[0].time).toMatch(/^2026-03-02T08:15:2/);
  });

  it("has its ISO dates in UTC", () => {
    expect(firstStream(workbook(isoCells("2026-03-02T"))).worst[0].time).toBe("2026-03-02T08:15:29.000Z");
  });

  it("may have cells with only a time", () => {
    expect(firstStream(workbook(isoCells("")))).toMatchObject({ samples: 20, largest: 0.2 });
  });

  it.each([
    ["no value", "", ""],
    ["a 0 that is still to be calculated", "<v>0</v>", '<calcPr fullCalcOnLoad="1"/>'],
  ])("is refused if its formulas have %s", (_, value, settings) => {
    const cells = (i, row) => `<c r="A${row}"><v>${i / 10}</v></c><c r="B${row}"><f>A${row}*2</f>${value}</c>`;
    const { status, stderr } = analyze(workbook(cells, settings));
    expect([status, stderr]).toEqual([2, expect.stringContaining("formula")]);
  });
});

it("a Parquet page past the limit is refused", () => {
  const { status, stderr } = analyze(join(ROOT, "test/fixtures/bags/huge-page.parquet"));
  expect([status, stderr]).toEqual([2, expect.stringContaining("5 million values")]);
});

describe("a receiver's file", () => {
  const solution = (height) =>
    [
      `% (lat/lon/height=WGS84/${height},Q=1:fix,2:float)`,
      "%  UTC                   latitude(deg) longitude(deg)  height(m)   Q  ns",
      ...range(30).map(
        (i) => `2026/03/02 08:15:${10 + i}.000   ${(48 + i / 6000).toFixed(9)}   11.000000000   ${500 + i / 9}   1   9`,
      ),
      "",
    ].join("\n");
  const pair = (truth, estimate) => [
    "--truth",
    scratch.write("truth", truth),
    "--estimate",
    scratch.write("est", estimate),
  ];

  it("has no fix where RMC says that it is simulated", () => {
    const sentences = range(30).map((i) => {
      const body = `GPRMC,0815${10 + i}.00,A,${(4800 + i / 100).toFixed(4)},N,01100.0001,E,36.0,0.0,020326,,,${i % 3 === 1 ? "S" : "A"}`;
      const checksum = Buffer.from(body).reduce((sum, byte) => sum ^ byte);
      return `$${body}*${checksum.toString(16).toUpperCase().padStart(2, "0")}\n`;
    });
    expect(firstStream(...pair(solution("ellipsoidal"), sentences.join("")))).toMatchObject({
      samples: 20,
      skipped: 10,
    });
  });

  it("gives no vertical error between heights above the sea and above the ellipsoid", () => {
    const { stderr } = analyze(...pair(solution("ellipsoidal"), solution("geodetic")), "--axis", "horizontal,vertical");
    expect(stderr).toContain("the truth's heights are above the ellipsoid, and the estimate's above sea level");
  });
});
