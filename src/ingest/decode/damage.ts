import { TimeSource } from "../../model/sample-batch.js";
import type { BadMessage } from "./bad-message.js";

/** Past so many keys or sources, the damage is taken to be every source's. */
const MOST_REMEMBERED = 100_000;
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
  private lastOfAny = 0;
  private readonly lastByKey = new Map<string, number>();
  private readonly markedAt = new Map<string, number>();

  /** A record that gave no sample. With no key it may have been any source's. */
  add({ code }: BadMessage, key: string | null): void {
    if (HARMLESS.includes(code)) return;
    this.count++;
    if (key && key.length <= LONGEST_KEY && this.lastByKey.size < MOST_REMEMBERED) this.lastByKey.set(key, this.count);
    else {
      this.lastOfAny = this.count;
      this.lastByKey.clear();
    }
  }

  /** The time source of a source's sample: another if it is the first since a record that may have been its own was lost. */
  mark(source: string, key: string | null, timeSource: number): number {
    const { lastByKey, markedAt } = this;
    const last = Math.max(this.lastOfAny, lastByKey.get(key ?? source) ?? 0);
    const lost = last - (markedAt.get(source) ?? 0);
    if (lost <= 0) return timeSource;
    if (markedAt.size === MOST_REMEMBERED) markedAt.clear();
    markedAt.set(source, last);
    // Those with a key may have been counted among many of other keys.
    return lost >= MUCH && last === this.lastOfAny ? TimeSource.afterMuchDamage : TimeSource.afterDamage;
  }
}
