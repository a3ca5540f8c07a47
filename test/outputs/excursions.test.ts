import { parse } from "csv-parse/sync";
import { expect, it } from "vitest";
import { formatTable } from "../../dist/outputs/table.js";
import { inlineJson } from "../../dist/outputs/view/document.js";
import { DOWNLOADS, excursionsOf, placesOf } from "../../dist/outputs/view/excursions.js";
import { overviewOf } from "../../dist/outputs/view/overview.js";

const [geoJson, csv] = DOWNLOADS.map(
  ({ pieces }) =>
    (streams) =>
      [...pieces(excursionsOf(streams))].join(""),
);

function stream(vehicle, { error = 2, position = { lat: 60, lon: -10 }, verdict = "exceeded", limit = 1 } = {}) {
  return {
    ...{ vehicle, context: null, axis: "horizontal", unit: "m", status: "ok", reasons: [], explainedBy: null },
    ...{ samples: 100, drivingSeconds: 10, drivenMeters: null, largest: error, account: { measuredShare: 1 } },
    levels: [{ period: "1h", extrapolation: 1, estimate: 1, upper: error, upperWithMargin: error, limit, verdict }],
    worst: [
      { error, time: "2026-01-02T03:04:05.000Z", stamp: null, seconds: 0.5, vehicle, context: vehicle, position },
    ],
  };
}

it.each(["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1"])("the CSV does not let %j start a formula", (name) => {
  const rows = parse(csv([stream(name)]), { columns: true });
  expect(rows).toMatchObject([{ vehicle: `'${name}`, context: `'${name}`, lon: "-10" }]);
});

it("users' text comes back as it was from the CSV, the GeoJSON and the report's data", () => {
  const name = 'a",=1\n</script><!--<script>';
  const streams = [stream(name), stream("local", { error: 1, position: { x: 3, y: 4 } }), stream(null)];
  expect(parse(csv(streams), { columns: true })).toMatchObject([{ vehicle: name }, { x: "3", lat: "" }]);
  expect(JSON.parse(geoJson(streams)).features).toMatchObject([
    { geometry: { type: "Point", coordinates: [-10, 60] }, properties: { vehicle: name } },
    { geometry: null, properties: { x: 3, y: 4 } },
  ]);
  expect(inlineJson(streams).text).not.toContain("<");
  expect(JSON.parse(inlineJson(streams).text)).toEqual(streams);
});

it("for a spreadsheet, only names that it would convert become formulas, and none of those can run", () => {
  const cell = (name) =>
    parse([...DOWNLOADS[1].pieces(excursionsOf([stream(name)]), true)].join(""), { columns: true, bom: true })[0]
      .vehicle;
  for (const name of ["007", "1e5", "1.10", "3-4", "MAR-1", "true"]) expect(cell(name)).toBe(`="${name}"`);
  for (const name of ["av-12", "Zoë", '1"&A1&"']) expect(cell(name)).toBe(name);
  expect(cell("=1+1")).toBe("'=1+1");
});

it("the filter takes a vehicle's verdict from its riskiest axis, unless it names another", () => {
  const streams = [{ ...stream("x", { verdict: "within" }), axis: "lateral" }, stream("x", { verdict: "at-risk" })];
  const found = (search) => overviewOf(streams, new URLSearchParams({ search })).streams.map(({ axis }) => axis);
  expect(["At risk", "within", "lateral within"].map(found)).toEqual([["horizontal"], [], ["horizontal"]]);
});

it("a place needs two vehicles within 75 m, however small their errors", () => {
  // At 60° north, 0.0001° of longitude is 5.56 m.
  const at = (vehicle, lon, error) => stream(vehicle, { error, position: { lat: 60, lon } });
  const streams = [at("a", 0, 3), at("b", 0.0008, 2), at("far", 0.0014, 2), at("far", 0.0014, 2), at("small", 0, 0.4)];
  expect(placesOf(excursionsOf(streams)).map(({ vehicles }) => vehicles)).toEqual([["a", "b", "small"]]);
});

it("an axis with no limit makes no place, while another has one", () => {
  const lateral = ["a", "b"].map((name) => ({ ...stream(name, { error: 0.1, limit: null }), axis: "lateral" }));
  const { places, located } = overviewOf([...lateral, stream("a")], new URLSearchParams());
  expect([places, located.length]).toEqual([[], 1]);
});

it("the headline calls a fleet within its limits only when nothing speaks against it", () => {
  const headline = (...streams) => overviewOf(streams, new URLSearchParams()).headline;
  const good = stream("good", { verdict: "within" });
  expect(headline(good)).toBe("Every vehicle is within its limits.");
  expect(headline(good, stream("bad"), stream(null))).toBe("Past a limit: bad.");
  expect(headline(good, stream(null, { verdict: "at-risk" }))).toBe("At risk: (fleet).");
  expect(headline(good, stream("free", { verdict: "unknown", limit: null }))).toMatch(/^Not shown .*: free/);
});

it("the table says why, what to do, and when and where the worst excursion was", () => {
  const text = formatTable([stream("a\u001b")]);
  expect(text).toMatch(/An error of 2.00 m has passed the limit. Check the reference/);
  expect(text).toMatch(/2.00 m for 0.500 s at 2026-01-02 03:04:05.000 UTC in a. near 60.00000, -10.00000/);
  expect(text).not.toContain("\u001b");
});
