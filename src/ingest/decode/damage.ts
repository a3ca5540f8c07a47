import { TimeSource } from "../../model/sample.js";
import type { BadMessage } from "./bad-message.js";
import { Tracks } from "./tracks.js";

/** A longer key names no vehicle, and is not kept. */
const LONGEST_KEY = 256;
/** Ten minutes at 1 Hz. A few records are lost whenever a logger loses power. */
const MUCH = 600;
/** These were read, and are known to hold no sample of a watched vehicle. */
const HARMLESS = ["empty", "summary-row", "too-many-vehicles"];

/** Which sources of one file or partition may have lost a sample to input that could not be read. */
export class Damage {
  /** How many records have been lost. The other numbers are values that it has had. */
  count = 0;
  lastOfAny = 0;
  readonly lastByKey = new Tracks({ count: 0 });
  readonly markedAt = new Tracks({ count: 0 });

  /** A record that gave no sample. With no key, or past so many keys, it may have been any source's. */
  add({ code }: BadMessage, key: string | null): void {
    if (HARMLESS.includes(code)) return;
    this.count++;
    if (key && key.length <= LONGEST_KEY && !this.lastByKey.isFull) this.lastByKey.open(key).count = this.count;
    else {
      this.lastOfAny = this.count;
      this.lastByKey.clear();
    }
  }

  /** The time source of a source's sample: another if it is the first since a record that may have been its own was lost. */
  mark(source: string, key: string | null, timeSource: number): number {
    const { lastByKey, markedAt } = this;
    const last = Math.max(this.lastOfAny, lastByKey.get(key ?? source)?.count ?? 0);
    const lost = last - (markedAt.get(source)?.count ?? 0);
    if (lost <= 0) return timeSource;
    markedAt.open(source).count = last;
    // Those with a key may have been counted among many of other keys.
    return lost >= MUCH && last === this.lastOfAny ? TimeSource.afterMuchDamage : TimeSource.afterDamage;
  }
}
