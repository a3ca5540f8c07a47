import { describe, expect, it } from "vitest";
import { compareAxis } from "../../dist/comparison/compare-axis.js";
import { blocksBefore, confidenceAt, scheduleOf, takeLooks } from "../../dist/comparison/looks.js";
import { seededRandom } from "../../dist/estimators/numerics/random.js";
import { lookText } from "../../dist/outputs/look.js";

const START = Date.UTC(2026, 2, 2) / 1000;
const OPTIONS = { maxRatio: 1.25, axes: 1, clippedAt: null, minMeasured: 0.95, pairOf: (vehicle) => vehicle };

/** The blocks of some vehicles from one hour to another. */
function drive(side, from, to, { factor = 1, vehicles = 4, blockSeconds = 10 } = {}) {
  const random = seededRandom(from);
  const first = Math.floor((START + 3600 * from) / blockSeconds);
  return Array.from({ length: (vehicles * 3600 * (to - from)) / blockSeconds }, (_, i) => ({
    side,
    vehicle: `v${i % vehicles}`,
    context: null,
    slot: first + Math.floor(i / vehicles),
    samples: blockSeconds,
    seconds: blockSeconds,
    invalidSeconds: 0,
    gapSeconds: 0,
    pauseSeconds: 0,
    peakSeconds: 1,
    largest: factor * (1 + random()),
    stamp: Number.NaN,
    position: null,
  }));
}
const cut = (...parts) => ({ blocks: parts.flat(), blockSeconds: 10 });
const ask = (driving) =>
  takeLooks(
    driving,
    0.95,
    (end, confidence) => compareAxis(blocksBefore(driving, end), 10, { ...OPTIONS, confidence }).comparison,
  );
const baseline = drive("baseline", 0, 4);

describe("the looks of a comparison", () => {
  it("share the stated risk", () => {
    const risks = Array.from({ length: 100 }, (_, k) => 1 - confidenceAt(k, 0.95));
    expect(risks[0]).toBeCloseTo(0.0125, 10);
    expect(risks.reduce((a, b) => a + b)).toBeCloseTo(0.05, 10);
  });

  it("come once more each time the driving doubles", () => {
    const counts = [0.5, 1, 2, 3, 4, 8, 16].map((hours) => scheduleOf(cut(baseline, drive("candidate", 4, 4 + hours))));
    expect(counts.map(({ ends }) => ends.length)).toEqual([0, 1, 2, 2, 3, 4, 5]);
  });

  it("stay where they are as driving comes, vehicles join and blocks lengthen", () => {
    const early = scheduleOf(cut(baseline, drive("candidate", 4, 6))).ends;
    const grown = cut(baseline, drive("candidate", 4, 6), drive("candidate", 6, 8, { vehicles: 20 }));
    expect(scheduleOf(grown).ends.slice(0, 2)).toEqual(early);
    const longer = [drive("baseline", 0, 4, { blockSeconds: 40 }), drive("candidate", 4, 6, { blockSeconds: 40 })];
    expect(scheduleOf({ blocks: longer.flat(), blockSeconds: 40 }).ends).toEqual(early);
  });

  it("go on coming when the baseline drives after the candidate", () => {
    expect(scheduleOf(cut(drive("candidate", 0, 4), drive("baseline", 4, 8))).ends.length).toBeGreaterThan(2);
  });

  it("give each look its own share, and stop at the first that decides", () => {
    const driving = cut(baseline, drive("candidate", 4, 12));
    const { ends } = scheduleOf(driving);
    const { answer, look } = takeLooks(driving, 0.95, (end, confidence) => ({
      verdict: end < ends[1] ? "undecided" : end === ends[1] ? "worse" : "no-worse",
      confidence,
    }));
    expect(answer).toEqual({ verdict: "worse", confidence: confidenceAt(1, 0.95) });
    expect(look).toMatchObject({ number: 2, nextInSeconds: null });
    expect(look.drivingSeconds + look.laterSeconds).toBe(4 * 8 * 3600);
  });

  it("say how much driving the first still needs", () => {
    const { look } = ask(cut(baseline, drive("candidate", 4, 4.5)));
    expect(look).toMatchObject({ number: 0, drivingSeconds: 0, nextInSeconds: 4 * 20 * 60 });
  });

  it("keep their answer, unless a later look finds the release worse", () => {
    const after = (factor) => ask(cut(baseline, drive("candidate", 4, 5), drive("candidate", 5, 8, { factor })));
    const first = ask(cut(baseline, drive("candidate", 4, 5)));
    expect(first).toMatchObject({ answer: { verdict: "no-worse" }, look: { number: 1 } });
    expect(after(1).answer).toEqual(first.answer);
    expect(after(3).answer.verdict).toBe("worse");
    expect(lookText(after(3).look)).toMatch(/^This is look 2/);
  });
});
