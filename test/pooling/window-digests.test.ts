import { expect, it, vi } from "vitest";
import { PoolStore } from "../../dist/pooling/pool-store.js";
import { atOnce } from "../../dist/state/steps.js";
import { TailWindow } from "../../dist/windows/tail-window.js";
import { fixedEstimate } from "../support/fleet.js";
import { wandering } from "../support/roads.js";
import { testPipeline } from "../support/state.mjs";

const withoutBlocks = ({ peers, pools }) => ({
  peers,
  pools: pools.map(({ summary: { samples, top, peaks }, ...rest }) => ({ samples, top, peaks, ...rest })),
});

it("pools, but for their plotted blocks, are the same from digests as from whole windows, of which few are then read", async () => {
  const run = testPipeline({ refitEvery: "100h" }, { holdsFleet: false, fit: () => [fixedEstimate(1)] });
  const { pools, windows, settings } = run.state;
  const drives = Array.from({ length: 8 }, (_, i) =>
    wandering(i, 500, { vehicle: `v${i}`, scale: i === 0 ? 0.1 : 0.05 }),
  );
  for (const drive of drives) await run.feed(drive.slice(0, 149_000));
  const reads = vi.spyOn(TailWindow.prototype, "borrowSummary");
  const counts = [];
  for (let round = 0; round < 20; round++) {
    for (const drive of drives.slice(1)) await run.feed(drive.slice(149_000 + 32 * round, 149_000 + 32 * (round + 1)));
    // Without its loudest vehicle, the pool needs far more of the others.
    if (round === 10) await run.pipeline.send([{ kind: "forget", source: "v0" }]);
    const whole = atOnce(new PoolStore(settings, false).gather(windows));
    reads.mockClear();
    expect(withoutBlocks(atOnce(pools.gather(windows)))).toEqual(withoutBlocks(whole));
    counts.push(reads.mock.calls.length);
  }
  reads.mockRestore();
  expect(counts[0]).toBe(8);
  expect(counts.toSorted((a, b) => a - b)[10]).toBeLessThanOrEqual(3);
});
