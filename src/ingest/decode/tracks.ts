import { type Archive, json } from "../../state/archive.js";

/** Past so many names, all are forgotten. */
const MOST_TRACKS = 100_000;

/** What one checkpoint holds of the tracks. */
export interface Extent {
  /** All of them, and not only those that have changed. */
  isWhole: boolean;
  dropsPositions: boolean;
}

/** A few numbers for each source, which know whether they have changed since they were last stored. */
export class Tracks<Track extends Record<keyof Track, number>> {
  private readonly entries = new Map<string, { track: Track; isChanged: boolean }>();
  private readonly changed = new Set<string>();
  private wasCleared = false;

  /** `positional` are the fields that tell of a place or a direction. */
  constructor(
    private readonly blank: Track,
    private readonly positional: (keyof Track)[] = [],
  ) {}

  get isFull(): boolean {
    return this.entries.size >= MOST_TRACKS;
  }

  get(name: string): Readonly<Track> | undefined {
    return this.entries.get(name)?.track;
  }

  some(test: (track: Readonly<Track>) => boolean): boolean {
    return [...this.entries.values()].some(({ track }) => test(track));
  }

  /** A track that is about to be changed. It is made if there is none. */
  open(name: string): Track {
    let entry = this.entries.get(name);
    if (entry === undefined) {
      if (this.isFull) this.clear();
      entry = { track: { ...this.blank }, isChanged: false };
      this.entries.set(name, entry);
    }
    if (!entry.isChanged) this.changed.add(name);
    entry.isChanged = true;
    return entry.track;
  }

  delete(name: string): void {
    if (this.entries.delete(name)) this.changed.add(name);
  }

  clear(): void {
    this.wasCleared ||= this.entries.size + this.changed.size > 0;
    this.entries.clear();
    this.changed.clear();
  }

  hasNews({ isWhole }: Extent): boolean {
    return this.wasCleared || this.changed.size > 0 || (isWhole && this.entries.size > 0);
  }

  persist(archive: Archive, { isWhole, dropsPositions }: Extent): void {
    const { entries, blank } = this;
    const due = [...(isWhole ? entries.keys() : this.changed)];
    const [wasCleared, deleted, names] = json(archive, [
      this.wasCleared,
      due.filter((name) => !entries.has(name)),
      due.filter((name) => entries.has(name)),
    ] as const);
    if (archive.reading && wasCleared) this.clear();
    for (const name of deleted) entries.delete(name);
    const tracks = names.map((name) => this.open(name));
    for (const key of Object.keys(blank) as (keyof Track)[]) {
      const isDropped = dropsPositions && this.positional.includes(key);
      const column = archive.doubles(Float64Array.from(tracks, (track) => (isDropped ? blank : track)[key]));
      if (archive.reading) for (const [i, track] of tracks.entries()) track[key] = column[i] as Track[keyof Track];
    }
    for (const name of this.changed) {
      const entry = entries.get(name);
      if (entry) entry.isChanged = false;
    }
    this.changed.clear();
    this.wasCleared = false;
  }
}
