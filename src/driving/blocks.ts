import { median, sum } from "../estimators/numerics/descriptive.js";
import { LONGEST_OUTAGE, type Transfer } from "../model/account.js";
import type { Axis } from "../model/axes.js";
import type { BlockPeak } from "../model/block-peak.js";
import { FEWEST_HEARTBEATS, Mark, QUICK_SAMPLES, QUICK_SECONDS, type Run } from "../model/run.js";
import { isOwnTime, TimeSource } from "../model/sample.js";
import type { Position } from "../model/sample-batch.js";
import { sourceOf } from "../model/source.js";
import { hasMoved } from "./travel.js";

/** A few seconds of one source's driving in one context, on one axis. */
export interface DrivenBlock extends BlockPeak {
  source: string;
  /** A value that repeats the one before it is no new sample. */
  samples: number;
  /** All its driving; and of that, the time with invalid or frozen values, and the time with no samples. */
  seconds: number;
  invalidSeconds: number;
  gapSeconds: number;
  /** Of those gaps, what the account of time does not call unmeasured: lone lost samples, and short pauses. */
  pauseSeconds: number;
  /** About how long the error is at its largest: the time of each sample, weighted by how near to that it is. */
  peakSeconds: number;
  /** Where the input's rows are numbered: the row of the largest error, and the row and place of the first sample. */
  row?: number;
  first?: { row: number; position: Position | null };
}

export const missingIn = ({ invalidSeconds, gapSeconds }: DrivenBlock): number => invalidSeconds + gapSeconds;

export const SHORTEST_BLOCK = 10;
/** Past this many, blocks double in length. */
const MOST_BLOCKS = 100_000;
/** An error of 0.92 times the largest counts for half its time. Unlike a threshold, a power lets blocks be joined. */
const NEARNESS_POWER = 8;
const PARKED = Mark.heartbeat | Mark.firstHeartbeat | Mark.standing;

/** A step of this many usual ones has lost a sample. */
const SKIPPING_STEP = 1.75;
const STEPS_KEPT = 256;

/** The median of a source's latest steps between samples. */
class RecentSteps {
  seconds = Infinity;
  private readonly steps = new Float64Array(STEPS_KEPT);
  private count = 0;

  add(step: number): void {
    this.steps[this.count++ % STEPS_KEPT] = step;
    if (this.count > 16 && this.count % STEPS_KEPT !== 0) return;
    this.seconds = median(this.steps.subarray(0, this.count));
  }
}

/** Adds some seconds at an error to a block, and says whether that is its new largest. */
function addError(block: DrivenBlock, error: number, seconds: number): boolean {
  const nearness = (lower: number, higher: number): number =>
    lower === higher ? 1 : lower > 0 ? (lower / higher) ** NEARNESS_POWER : 0;
  if (!(error > block.largest)) {
    block.peakSeconds += seconds * nearness(error, block.largest);
    return false;
  }
  block.peakSeconds = seconds + block.peakSeconds * nearness(block.largest, error);
  block.largest = error;
  return true;
}

/** Books the time of a gap in a block, or with a `sign` of -1 takes it back. */
function addGap(block: DrivenBlock, kind: Transfer["to"], seconds: number, sign = 1): void {
  if (!(kind === "unmeasured" || (kind === "off" && seconds <= LONGEST_OUTAGE))) return;
  block.seconds += sign * seconds;
  block.gapSeconds += sign * seconds;
  if (kind === "off") block.pauseSeconds += sign * seconds;
}

class SourceDriving {
  readonly vehicle: string;
  driven = 0;
  meters = 0;
  last = Number.NaN;
  usual = new RecentSteps();
  /** The time for which it has seemed to stand. */
  still = 0;
  /** Where its latest gaps were booked, since the pipe may think again. */
  gaps: { start: number; block: DrivenBlock }[] = [];

  constructor(readonly id: string) {
    this.vehicle = sourceOf(id).vehicle;
  }
}

/** Cuts one axis of a recording into blocks. It takes one source after another, each in time order. */
export class BlockCutter {
  blocks: DrivenBlock[] = [];
  blockSeconds = SHORTEST_BLOCK;
  /** Driving from this time on is left out. */
  end = Infinity;
  private source = new SourceDriving("");

  /** With `hasRate`, the sample rate stands for times that are not the samples' own. */
  constructor(
    readonly axis: Axis,
    private readonly hasRate: boolean,
    private most = MOST_BLOCKS,
  ) {}

  add(run: Run): void {
    const { samples, from, to, validity, marks, seconds } = run;
    if (samples.vehicle !== this.source.id) this.source = new SourceDriving(samples.vehicle);
    const { source } = this;
    const [errors, frozen] = [samples.errors[this.axis], run.frozen[this.axis]];
    let block: DrivenBlock | undefined;
    for (let i = from; i < to; i++) {
      source.driven += seconds[i];
      const time = this.isTimed(run, i) ? samples.time[i] : source.driven;
      if (typeof validity !== "string" || time >= this.end) continue;
      if (block?.slot !== Math.floor(time / this.blockSeconds)) block = this.blockAt(time, samples.context);
      if (samples.rows) block.first ??= { row: samples.rows[i], position: samples.positionAt(i) };
      if (i === from) for (const transfer of run.transfers) this.transfer(transfer, block);
      if (marks[i] & Mark.newPace) this.forgetSlowStart(time, seconds[i]);
      if (run.hasMeters) source.meters += run.meters[i] || 0;
      if (marks[i] & Mark.jumped) addGap(block, "unmeasured", source.still);

      const error = validity === "valid" && errors ? errors[i] : Number.NaN;
      const lost = Number.isNaN(error) ? 1 : (frozen?.[i] ?? 0);
      const isStill = (marks[i] & Mark.still) > 0;
      const isStanding = lost > 0 ? isStill : (marks[i] & PARKED) > 0;
      source.still = isStill ? source.still + (isStanding ? seconds[i] : 0) : 0;
      if (addError(block, error, isStanding ? 0 : seconds[i])) {
        block.stamp = samples.time[i];
        if (samples.rows) block.row = samples.rows[i];
        if (samples.hasPositions) block.position = samples.positionAt(i);
      }
      if (isStanding) continue;
      if (error !== source.last) block.samples++;
      source.last = error;
      if (seconds[i] > 0 && marks[i] & Mark.timed) source.usual.add(seconds[i]);
      // Lone lost samples are enough to hide just the worst errors.
      const step = seconds[i] > SKIPPING_STEP * source.usual.seconds ? source.usual.seconds : seconds[i];
      if (step < seconds[i]) addGap(block, "off", seconds[i] - step);
      block.seconds += step;
      block.invalidSeconds += lost * step;
    }
  }

  /** Whether a sample's stamp says when it was driven. A counter of unknown unit does not. */
  private isTimed({ samples, condition }: Run, i: number): boolean {
    const source = samples.timeSource[i];
    if (Number.isNaN(samples.time[i])) return false;
    return isOwnTime(source) || !(this.hasRate || (source === TimeSource.guessed && condition.clockFault !== null));
  }

  private transfer({ from, to, start, seconds }: Transfer, latest: DrivenBlock): void {
    const { source } = this;
    const block = from === null ? latest : source.gaps.find((gap) => gap.start === start)?.block;
    if (block === undefined) return;
    addGap(block, from, seconds, -1);
    addGap(block, to, seconds);
    if (to === "standing") source.still += seconds;
    // The sample that ended this gap has turned out to be a heartbeat.
    if (to === "standing" && from !== null)
      block.seconds = Math.max(missingIn(block), block.seconds - source.usual.seconds);
    source.gaps = [{ start, block }, ...source.gaps.slice(0, FEWEST_HEARTBEATS)];
  }

  /** As in a window, the samples before the pace of `step` set in were heartbeats, or too sparse for a vehicle that was moving. */
  private forgetSlowStart(time: number, step: number): void {
    const { source } = this;
    const before = Math.floor((time - Math.max(QUICK_SECONDS, QUICK_SAMPLES * step)) / this.blockSeconds);
    const slow = this.blocks.filter((block) => block.source === source.id && block.slot < before);
    const wereDriven = hasMoved(source.meters, sum(slow.map(({ seconds }) => seconds)));
    for (const block of slow) {
      if (!wereDriven) block.seconds = block.gapSeconds = block.pauseSeconds = 0;
      block.invalidSeconds = block.seconds - block.gapSeconds;
      block.samples = block.peakSeconds = 0;
    }
    source.usual = new RecentSteps();
  }

  private blockAt(time: number, context: string | null): DrivenBlock {
    if (this.blocks.length >= this.most) this.lengthen();
    const { id: source, vehicle } = this.source;
    const slot = Math.floor(time / this.blockSeconds);
    const known = latestLike(this.blocks, { source, context, slot });
    if (known) return known;
    const block: DrivenBlock = {
      source,
      vehicle,
      context,
      slot,
      samples: 0,
      seconds: 0,
      invalidSeconds: 0,
      gapSeconds: 0,
      pauseSeconds: 0,
      peakSeconds: 0,
      largest: -Infinity,
      stamp: Number.NaN,
      position: null,
    };
    this.blocks.push(block);
    return block;
  }

  private lengthen(): void {
    const longer: DrivenBlock[] = [];
    for (const block of this.blocks) {
      block.slot = Math.floor(block.slot / 2);
      const known = latestLike(longer, block);
      if (known === undefined) {
        longer.push(block);
        continue;
      }
      for (const key of ["samples", "seconds", "invalidSeconds", "gapSeconds", "pauseSeconds"] as const)
        known[key] += block[key];
      const { largest, peakSeconds, stamp, position, row } = block;
      if (addError(known, largest, peakSeconds)) Object.assign(known, { stamp, position, row });
    }
    // Very many short drives do not merge, however long the blocks.
    if (longer.length > 0.9 * this.most) this.most *= 2;
    this.blocks = longer;
    this.blockSeconds *= 2;
  }
}

function latestLike(
  blocks: DrivenBlock[],
  key: Pick<DrivenBlock, "source" | "context" | "slot">,
): DrivenBlock | undefined {
  for (let i = blocks.length - 1; i >= 0; i--) {
    const { source, context, slot } = blocks[i];
    if (slot !== key.slot || source !== key.source) break;
    if (context === key.context) return blocks[i];
  }
  return undefined;
}
