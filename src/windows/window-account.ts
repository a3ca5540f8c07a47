import type { Transfer, Uncredited } from "../model/account.js";
import { Mark, type Run } from "../model/run.js";
import type { Position } from "../model/sample-batch.js";
import type { Archive } from "../state/archive.js";
import { Outages } from "./outages.js";
import type { Panes } from "./panes.js";

/** The share of late is followed over about this many seconds of driving: a minute with no value halves it. */
const LATE_SECONDS = 60 / Math.LN2;

/** Books the time of a window that earns no driving. Its methods take the window's position as `at`. */
export class WindowAccount {
  readonly outages = new Outages();
  /** The unmeasured share of the last few minutes of driving. */
  private lostLately = 0;
  /** The standing time since the vehicle last moved. */
  private stillSeconds = 0;

  constructor(private readonly panes: Panes) {}

  /** Sample `i` of a run is measured. */
  addMeasured({ marks, seconds }: Run, i: number): void {
    this.outages.end();
    if (!(marks[i] & Mark.still)) this.stillSeconds = 0;
    if (this.lostLately > 0 && !(marks[i] & Mark.backfilled)) this.fade(seconds[i]);
  }

  /** The measured share of the last few minutes of driving, of which some more stretches have turned out to be lost. */
  measuredLately(more: { seconds: number; secondsAgo: number }[]): number {
    const lostIn = ({ seconds, secondsAgo }: (typeof more)[0]): number =>
      -Math.expm1(-seconds / LATE_SECONDS) * Math.exp(-secondsAgo / LATE_SECONDS);
    return more.reduce((share, each) => share * (1 - lostIn(each)), 1 - this.lostLately);
  }

  /** So many seconds up to sample `i` earn nothing. */
  addUncredited(run: Run, i: number, seconds: number, at: number): void {
    const kind = typeof run.validity === "object" ? "excluded" : run.marks[i] & Mark.still ? "standing" : "unmeasured";
    // The time of a sample that the clock could not place is no guide.
    const start = run.marks[i] & Mark.timed ? run.samples.time[i] - seconds : this.outages.resumeAt(run.stamp);
    const place = run.lastSeenBefore(i) ?? run.samples.positionAt(i);
    this.book(kind, start, seconds, place, at, run.marks[i]);
    if (kind === "standing") this.stillSeconds += seconds;
    else this.stillSeconds = 0;
  }

  /** Sample `i` shows that the vehicle was driving while it seemed to stand. */
  undoStandstill(run: Run, i: number, at: number): void {
    const seconds = this.stillSeconds;
    const start = run.samples.time[i] - run.seconds[i] - seconds;
    this.stillSeconds = 0;
    this.transfer({ from: "standing", to: "unmeasured", start, seconds }, run, at, i);
  }

  transfer({ from, to, start, seconds }: Transfer, run: Run, at: number, i = run.from): void {
    if (from !== null) this.panes.take(from, seconds);
    if (from === "unmeasured") this.outages.fill(start, start + seconds);
    if (to !== null && seconds > 0) this.book(to, start, seconds, run.lastSeenBefore(i), at, run.marks[i]);
  }

  persist(archive: Archive): void {
    this.outages.persist(archive);
    this.lostLately = archive.number(this.lostLately);
    this.stillSeconds = archive.number(this.stillSeconds);
  }

  private fade(seconds: number): void {
    // Left to fade for ever, it would become a subnormal number, which is very slow.
    this.lostLately = this.lostLately < 1e-3 ? 0 : this.lostLately * Math.exp(-seconds / LATE_SECONDS);
  }

  private book(
    kind: Uncredited,
    start: number,
    seconds: number,
    place: Position | null,
    at: number,
    marks: number,
  ): void {
    const isOld = (marks & Mark.backfilled) > 0;
    const { panes, outages } = this;
    panes.open[kind] += seconds;
    if (kind === "standing") outages.pause(start + seconds);
    // It must fade alike whether an exclusion came before its samples or after them.
    if (kind === "excluded" && !isOld) this.fade(seconds);
    if (kind !== "unmeasured") return;
    outages.add(start, seconds, place, at, panes.starts.data[panes.starts.length - 1]);
    if (!isOld) this.lostLately = 1 - (1 - this.lostLately) * Math.exp(-seconds / LATE_SECONDS);
  }
}
