import { LONGEST_OUTAGE, type Transfer, UNCREDITED, type Uncredited } from "../model/account.js";
import { FEWEST_HEARTBEATS, Mark, type Run } from "../model/run.js";
import { TimeSource } from "../model/sample.js";
import type { Exclusion } from "../model/settings.js";
import { type Archive, json } from "../state/archive.js";
import type { DrivingClock } from "./driving-clock.js";
import type { Motion } from "./motion.js";

export const kindOfLabel = (label: number): Uncredited | null => UNCREDITED[label - 1] ?? null;

/** Says what kind of time each gap between one vehicle's samples is. */
export class Gaps {
  /** The last two, which may turn out to have been between heartbeats, or the steps of a slow source. */
  private latest: Transfer[] = [];

  /** The seconds that samples with no place in time have cost since the last that had one. */
  private unplaced = 0;

  constructor(private readonly maxGap: number) {}

  /** What a sample shows of the gap that the clock has just opened. It marks a heartbeat of a vehicle that is not moving. */
  account(run: Run, i: number, clock: DrivingClock, motion: Motion | null, exclusions: Exclusion[]): Transfer[] {
    const to = this.kindOf(run, i, clock.gapSeconds + run.seconds[i], motion);
    const booked = Math.min(this.unplaced, clock.gapSeconds);
    const [start, seconds] = [clock.gapStart + booked, clock.gapSeconds - booked];
    this.unplaced = 0;
    clock.covered.label(UNCREDITED.indexOf(to) + 1);
    const gap: Transfer = { from: kindOfLabel(clock.filledLabel), to, start, seconds };
    const pieces = exclusions.reduce((all, rule) => all.flatMap((piece) => cutAt(piece, rule)), [gap]);
    const isParking = to === "standing" && (run.marks[i] & (Mark.heartbeat | Mark.firstHeartbeat)) > 0;
    if (isParking) run.marks[i] |= Mark.still;
    const earlier = isParking && run.marks[i] & Mark.firstHeartbeat ? this.takeBack("standing") : [];
    this.latest = [...this.latest, ...pieces].slice(1 - FEWEST_HEARTBEATS);
    return [...earlier, ...pieces];
  }

  /** Gives the last gaps another kind. */
  takeBack(to: Uncredited | null): Transfer[] {
    return this.latest.splice(0).flatMap((gap) => (gap.to === "excluded" ? [] : { ...gap, from: gap.to, to }));
  }

  addUnplaced(seconds: number): void {
    this.unplaced += seconds;
  }

  /** A sample has come with no gap before it. If it is the very next, the unplaced ones since the last took no time. */
  settle(isNext: boolean, time: number, motion: Motion | null): Transfer[] | null {
    const { unplaced: seconds } = this;
    if (this.latest.length > 0) this.latest = [];
    if (seconds === 0) return null;
    this.unplaced = 0;
    return isNext
      ? [{ from: motion?.isStill ? "standing" : "unmeasured", to: null, start: time - seconds, seconds }]
      : null;
  }

  persist(archive: Archive): void {
    this.latest = json(archive, this.latest);
    this.unplaced = archive.number(this.unplaced);
  }

  private kindOf({ samples, marks }: Run, i: number, step: number, motion: Motion | null): Uncredited {
    const isHole = step <= this.maxGap;
    const isHeartbeat = (marks[i] & (Mark.heartbeat | Mark.firstHeartbeat)) > 0;
    const source = samples.timeSource[i];
    // Samples came in it, and could not be read or placed.
    const isLost = source === TimeSource.afterMuchDamage || 2 * this.unplaced > step;
    const isBrief = isHole || step <= LONGEST_OUTAGE;
    if (motion?.hasMoved) return isBrief || isLost ? "unmeasured" : "off";
    if (motion?.isStill) return isHole || isHeartbeat ? "standing" : "off";
    if (isLost || (isBrief && (source === TimeSource.afterDamage || this.unplaced > 0))) return "unmeasured";
    // A localizer that is lost may say so at a slower pace, which is no sign of parking.
    if (isHeartbeat && (!isHole || samples.isValid(i))) return "standing";
    return isHole ? "unmeasured" : "off";
  }
}

function cutAt(gap: Transfer, rule: Exclusion): Transfer[] {
  const end = gap.start + gap.seconds;
  const [from, to] = [Math.max(gap.start, rule.from), Math.min(end, rule.to)];
  if (!(from < to)) return [gap];
  const pieces: Transfer[] = [
    { ...gap, seconds: from - gap.start },
    { ...gap, to: "excluded", wouldBe: gap.wouldBe ?? gap.to, start: from, seconds: to - from },
    { ...gap, start: to, seconds: end - to },
  ];
  return pieces.filter(({ seconds }) => seconds > 0);
}
