import { type RefitDue, refitDue } from "../model/signal.js";
import type { Sender } from "../ordering/senders.js";

const QUIET_AFTER_MS = 2500;
/** A vehicle that uploads in bursts falls quiet after each, and must not be refitted for every one. */
const QUIET_REFIT_EVERY_MS = 10_000;
const QUIET_REFITS_AT_ONCE = 64;

type SenderView = Readonly<Pick<Sender, "name" | "seenAt" | "unreported" | "isNew">>;

/** Says when a source that is new, or has stopped sending, is due for a refit. It goes by the wall clock, and is not stored. */
export class QuietRefits {
  private readonly refittedAt = new WeakMap<SenderView, number>();
  private readonly outdated = new WeakSet<SenderView>();
  private arePoolsBehind = false;
  private poolsDueAt = 0;

  constructor(
    private readonly senders: ReadonlyMap<string, SenderView>,
    private readonly fitsPools: boolean,
  ) {}

  /** Some of the refits that are due. The caller must send them down the pipe. */
  take(now: number): RefitDue[] {
    const due: RefitDue[] = [];
    for (const sender of this.senders.values()) {
      const isQuiet =
        now - sender.seenAt >= QUIET_AFTER_MS && now - (this.refittedAt.get(sender) ?? 0) >= QUIET_REFIT_EVERY_MS;
      if (!((sender.isNew || isQuiet) && (sender.unreported || this.outdated.has(sender)))) continue;
      if (isQuiet) this.refittedAt.set(sender, now);
      this.outdated.delete(sender);
      if (due.push(refitDue(sender.name, "quiet")) === QUIET_REFITS_AT_ONCE) break;
    }
    // Where the pools are fitted here, nothing else would bring them up to date.
    this.arePoolsBehind ||= this.fitsPools && due.length > 0;
    if (!this.arePoolsBehind || now < this.poolsDueAt) return due;
    this.arePoolsBehind = false;
    this.poolsDueAt = now + QUIET_AFTER_MS + this.senders.size;
    return [...due, refitDue(null, "quiet")];
  }

  /** Has the sources that were heard from since a time refitted when they are quiet, though they send nothing more. */
  markOutdated(since: number): void {
    for (const sender of this.senders.values()) if (sender.seenAt >= since) this.outdated.add(sender);
  }
}
