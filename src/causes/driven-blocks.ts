import type { Axis } from "../model/axes.js";
import { Mark, QUICK_SAMPLES, QUICK_SECONDS, type Run } from "../model/run.js";

interface SourceDriving {
  samples: number;
  /** How many of its latest samples in a row were measured. */
  streak: number;
  /** In the order in which they were driven. */
  blocks: { slot: number; measured: number }[];
}

/** Follows the pipe's runs, to tell the blocks with measured driving from those of heartbeats, standing or frozen values. */
export class DrivenBlocks {
  private readonly sources = new Map<string, SourceDriving>();
  private readonly answers = new Map<string, Map<number, boolean>>();

  constructor(
    private readonly axis: Axis,
    private readonly slotOf: (time: number, count: number) => number,
  ) {}

  add(run: Run): void {
    const { vehicle, time, errors } = run.samples;
    const own = this.sources.get(vehicle) ?? { samples: 0, streak: 0, blocks: [] };
    this.sources.set(vehicle, own);
    const { blocks } = own;
    const frozen = run.frozen[this.axis];
    const hasValues = run.kind === "valid" && !Number.isNaN(errors[this.axis]?.[run.from] ?? Number.NaN);
    for (let i = run.from; i < run.to; i++) {
      const slot = this.slotOf(time[i], own.samples++);
      if (!Object.is(blocks.at(-1)?.slot, slot)) blocks.push({ slot, measured: 0 });
      if (!hasValues || frozen === undefined) continue;
      if (run.marks[i] & Mark.newPace)
        keepLatest(blocks, Math.max(QUICK_SAMPLES, Math.round(QUICK_SECONDS / run.seconds[i])));
      const idle = run.idleAt(i, frozen, false);
      if (idle === 0) blocks[blocks.length - 1].measured++;
      else dropLatest(blocks, Math.min(idle - 1, own.streak));
      own.streak = idle === 0 ? own.streak + 1 : 0;
    }
  }

  /** For each slot that a source had samples in, whether any was measured. To be asked once the runs have ended. */
  of(source: string): Map<number, boolean> | undefined {
    const own = this.sources.get(source);
    if (own !== undefined) {
      const driven = new Map<number, boolean>();
      for (const { slot, measured } of own.blocks) driven.set(slot, measured > 0 || driven.get(slot) === true);
      this.answers.set(source, driven);
      this.sources.delete(source);
    }
    return this.answers.get(source);
  }
}

function dropLatest(blocks: SourceDriving["blocks"], count: number): void {
  for (let i = blocks.length - 1, left = count; i >= 0 && left > 0; i--) {
    const taken = Math.min(left, blocks[i].measured);
    blocks[i].measured -= taken;
    left -= taken;
  }
}

function keepLatest(blocks: SourceDriving["blocks"], count: number): void {
  for (let i = blocks.length - 1, left = count; i >= 0; i--) {
    blocks[i].measured = Math.min(left, blocks[i].measured);
    left -= blocks[i].measured;
  }
}
