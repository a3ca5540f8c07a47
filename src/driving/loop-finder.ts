import type { Archive } from "../state/archive.js";

/** Marks are renewed after so many changes of value. Each finds the loops that are no longer than that. */
const CADENCES = [64, 256, 1024, 4096];
/** A mark's numbers: the hash when it was set, and the samples and seconds until then. */
const [HASH, SAMPLES, SECONDS, WIDTH] = [0, 1, 2, 3];

const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/**
 * Notices values that repeat in a loop, as from a driver that replays its last buffer, by Brent's method: a hash of
 * the last 32 values is marked now and then, and a loop brings it back.
 */
export class LoopFinder {
  /** How long the loop has run, or 0, and the most samples for which it may have run before it was marked. */
  samples = 0;
  seconds = 0;
  unseen = 0;
  private hash = 0;
  private changes = 0;
  private allSamples = 0;
  private allSeconds = 0;
  private readonly marks: number[] = Array(WIDTH * CADENCES.length).fill(0.5);
  /** The changes in one lap, or 0; the change that ends this lap, and the hash that it must have. */
  private lap = 0;
  private lapEnd = 0;
  private lapHash = 0;

  /** A source may hold each value for several samples, so only changes count towards a loop. */
  add(value: number, seconds: number, hasChanged: boolean): void {
    this.allSamples++;
    this.allSeconds += seconds;
    if (this.lap > 0) {
      this.samples++;
      this.seconds += seconds;
    }
    if (!hasChanged) return;
    double[0] = value;
    const mixed = Math.imul(halves[0] ^ Math.imul(halves[1], 0x85ebca6b), 0x9e3779b1);
    this.hash = ((this.hash << 1) + (mixed ^ (mixed >>> 15))) | 0;
    this.changes++;
    if (this.lap === 0) this.search();
    else if (this.changes === this.lapEnd && this.hash === this.lapHash) this.lapEnd += this.lap;
    else if (this.changes === this.lapEnd) this.lap = this.samples = this.seconds = this.unseen = 0;
    if (this.changes % CADENCES[0] === 0) this.mark();
  }

  persist(archive: Archive): void {
    // biome-ignore format: a list
    for (const key of ["samples", "seconds", "unseen", "hash", "changes", "allSamples", "allSeconds", "lap", "lapEnd", "lapHash"] as const)
      this[key] = archive.number(this[key]);
    for (const [i, value] of this.marks.entries()) this.marks[i] = archive.number(value);
  }

  private search(): void {
    const { marks, hash, changes } = this;
    for (let i = 0; i < CADENCES.length; i++) {
      if (marks[WIDTH * i + HASH] !== hash) continue;
      this.lap = changes % CADENCES[i] || CADENCES[i];
      this.lapEnd = changes + this.lap;
      this.lapHash = hash;
      this.samples = this.allSamples - marks[WIDTH * i + SAMPLES];
      this.seconds = this.allSeconds - marks[WIDTH * i + SECONDS];
      this.unseen = Math.ceil(((CADENCES[i] + 32) * this.samples) / this.lap);
      return;
    }
  }

  private mark(): void {
    for (let i = 0; i < CADENCES.length && this.changes % CADENCES[i] === 0; i++) {
      this.marks[WIDTH * i + HASH] = this.hash;
      this.marks[WIDTH * i + SAMPLES] = this.allSamples;
      this.marks[WIDTH * i + SECONDS] = this.allSeconds;
    }
  }
}
