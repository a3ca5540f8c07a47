import { type Archive, json } from "../../state/archive.js";
import { Damage } from "./damage.js";
import { HeadingUnits } from "./heading-unit.js";
import { LostTruth } from "./lost-truth.js";
import { MotionCheck } from "./motion.js";
import { type Extent, Tracks } from "./tracks.js";

/** All that the earlier records of one file or partition say about how to read the next. */
export class DecoderMemory {
  readonly damage = new Damage();
  readonly zeros = new LostTruth();
  readonly motion = new MotionCheck();
  readonly headings = new HeadingUnits();
  /** By source, how many records in a row have had one offset without the other. */
  readonly loneOffsets = new Tracks({ records: 0 });
  /** How many more positions were whole than were half known. */
  wholePositions = 0;
  private readonly bySource = [this.zeros.tracks, this.motion.tracks, this.headings.tracks, this.loneOffsets];
  /** Their order is part of the state format. */
  private readonly tables = [...this.bySource, this.damage.lastByKey, this.damage.markedAt];

  forget(source: string): void {
    for (const tracks of this.bySource) tracks.delete(source);
  }

  clear(): void {
    for (const tracks of this.tables) tracks.clear();
    this.wholePositions = this.damage.count = this.damage.lastOfAny = 0;
  }

  persist(archive: Archive, extent: Extent): void {
    const { damage, tables } = this;
    if (archive.reading && extent.isWhole) this.clear();
    const counts = [this.wholePositions, damage.count, damage.lastOfAny];
    [this.wholePositions, damage.count, damage.lastOfAny] = json(archive, counts);
    const due = tables.flatMap((tracks, i) => (tracks.hasNews(extent) ? i : []));
    for (const i of json(archive, due)) tables[i].persist(archive, extent);
  }
}
