import fc from "fast-check";
import { from, lastValueFrom } from "rxjs";
import { expect, it } from "vitest";
import { median } from "../../dist/estimators/numerics/descriptive.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { periodicRefit, summarize } from "../../dist/index.js";
import { samplesSpan } from "../../dist/model/span.js";
import { ArchiveReader, ArchiveWriter } from "../../dist/state/archive.js";
import { Column } from "../../dist/state/column.js";
import { PeakBuffer } from "../../dist/windows/peak-buffer.js";
import { TailWindow } from "../../dist/windows/tail-window.js";
import { combine, drift, jumps, rayleigh } from "../../validation/corpus.mjs";

/** The definition: on the way to any higher error, or an equal earlier one, the error falls halfway to the median. */
function plainPeaks(errors, centre) {
  const falls = (at, step) => {
    for (let i = at + step; i >= 0 && i < errors.length; i += step) {
      if (errors[i] <= (errors[at] + centre) / 2) return true;
      if (errors[i] > errors[at] || (step < 0 && errors[i] === errors[at])) return false;
    }
    return true;
  };
  return [...errors.keys()].filter((at) => errors[at] > centre && falls(at, -1) && falls(at, 1));
}

function online(errors, capacity, running, final = running) {
  const panes = new Column();
  panes.push(0);
  const buffer = new PeakBuffer(capacity, panes);
  for (const [i, error] of errors.entries()) buffer.add(error, i, 100 + i, running);
  return buffer.peaks(0, errors.length, { median: final, origin: 0 });
}

const series = fc.array(fc.oneof(fc.nat(8), fc.nat(1000)), { maxLength: 400, size: "max" });

it("finds every peak of the plain definition above its floor, with its time", () => {
  fc.assert(
    fc.property(series, fc.nat(6), fc.constantFrom(8, 1000), (errors, centre, capacity) => {
      const { values, positions, times, floor } = online(errors, capacity, centre);
      const expected = plainPeaks(errors, centre);
      const above = (list) => [...list].filter((at) => errors[at] > floor);
      expect(above(positions)).toEqual(above(expected));
      expect(values.length).toBeGreaterThanOrEqual(Math.min(capacity, expected.length));
      expect([[...values], [...times]]).toEqual([
        [...positions].map((at) => errors[at]),
        [...positions].map((at) => 100 + at),
      ]);
    }),
    { numRuns: 500 },
  );
});

it("joins the peaks that only too high a running median told apart", () => {
  fc.assert(
    fc.property(series, (errors) => {
      const above = (list) => [...list].filter((at) => errors[at] > 300);
      expect(above(online(errors, 1000, 300, 2).positions)).toEqual(above(plainPeaks(errors, 2)));
    }),
  );
});

it("times an excursion from first passing halfway until it is back under", () => {
  expect([...online([0, 3, 6, 5, 10, 8, 6, 5, 0, 9, 0], 10, 0).durations]).toEqual([5, 1]);
});

it("a whole window's highest peaks are those of the plain definition", () => {
  const errors = combine(drift(20), rayleigh).draw(100_000, seededRandom(1));
  const highest = (list) => [...list].sort((a, b) => errors[b] - errors[a]).slice(0, 200);
  const plain = new Set(highest(plainPeaks(errors, median(errors))));
  // The window's median is that of a few hundred samples, which decides a few close calls the other way.
  expect(highest(summarize(errors).peaks.positions).filter((at) => plain.has(at)).length).toBeGreaterThan(190);
});

it("peaks roll out with their pane, and a bad pane leaves evidence behind it", () => {
  const window = new TailWindow({ window: samplesSpan(80_000), topK: 100, blockSize: null });
  const errors = combine(jumps(2), rayleigh)
    .draw(90_000, seededRandom(2))
    .map((error, i) => (i < 10_000 ? 10 * error : error));
  for (const error of errors) window.add(error, 0, false);
  const { values, positions } = window.summary().peaks;
  expect(values.length).toBeGreaterThan(400);
  expect([...values]).toEqual([...positions].map((at) => errors[10_000 + at]));
  expect(Math.max(...values)).toBe(errors.subarray(10_000).reduce((a, b) => Math.max(a, b)));
});

it("any batching, and a restore after each batch, give the same peaks", async () => {
  const settings = { window: samplesSpan(8000), topK: 50, blockSize: null };
  const errors = combine(jumps(2), rayleigh).draw(12_000, seededRandom(3));
  const whole = new TailWindow(settings);
  for (const error of errors) whole.add(error, 0, false);
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(errors.length), { maxLength: 8 }), async (cuts) => {
      const batches = [0, ...cuts.sort((a, b) => a - b)].map((at, i) => errors.subarray(at, cuts[i]));
      let window = new TailWindow(settings);
      for (const batch of batches) {
        for (const error of batch) window.add(error, 0, false);
        const writer = new ArchiveWriter();
        window.persist(writer);
        window = new TailWindow(settings);
        window.persist(new ArchiveReader(Buffer.concat(writer.parts()), writer.version));
      }
      const refits = periodicRefit({ every: errors.length, window: 8000, fit: ({ peaks }) => [{ peaks }] });
      const { peaks } = await lastValueFrom(from(batches).pipe(refits));
      expect([window.summary().peaks, peaks]).toEqual([whole.summary().peaks, whole.summary().peaks]);
    }),
    { numRuns: 20 },
  );
});
