import { type RefitDue, refitDue } from "../model/signal.js";
import type { Sender } from "../ordering/senders.js";

const QUIET_AFTER_MS = 2500;
/** A vehicle that uploads in bursts falls quiet after each, and must not be refitted for every one. */
const QUIET_REFIT_EVERY_MS = 10_000;
const QUIET_REFITS_AT_ONCE = 64;
/** For so long after its last sample, a vehicle follows its peers' tail whatever its verdict. */
const JUST_PARKED_MS = 120_000;

type SenderView = Readonly<Pick<Sender, "name" | "seenAt" | "unreported" | "isNew">>;

/** What the schedule reads of the other stages. */
export interface QuietInputs {
  senders: ReadonlyMap<string, SenderView>;
  peers: { readonly revision: number };
  isWithin(source: string): boolean;
  fitsPools: boolean;
}

/** Says when a source that is new, or has stopped sending, is due for a refit. It goes by the wall clock, and is not stored. */
export class QuietRefits {
  private readonly refittedAt = new WeakMap<SenderView, number>();
  /** The revision of the peers' tails that each source has been refitted with, or has no need of. */
  private readonly revisions = new WeakMap<SenderView, number>();
  private arePoolsBehind = false;
  private poolsDueAt = 0;

  constructor(private readonly inputs: QuietInputs) {}

  /** Some of the refits that are due. The caller must send them down the pipe. */
  take(now: number): RefitDue[] {
    const { senders, peers, fitsPools } = this.inputs;
    const due: RefitDue[] = [];
    for (const sender of senders.values()) {
      const isDue = this.isDue(sender, now);
      if (isDue || now - sender.seenAt >= JUST_PARKED_MS) this.revisions.set(sender, peers.revision);
      if (!isDue) continue;
      if (now - sender.seenAt >= QUIET_AFTER_MS) this.refittedAt.set(sender, now);
      if (due.push(refitDue(sender.name, "quiet")) === QUIET_REFITS_AT_ONCE) break;
    }
    // Where the pools are fitted here, nothing else would bring them up to date.
    this.arePoolsBehind ||= fitsPools && due.length > 0;
    if (!this.arePoolsBehind || now < this.poolsDueAt) return due;
    this.arePoolsBehind = false;
    this.poolsDueAt = now + QUIET_AFTER_MS + senders.size;
    return [...due, refitDue(null, "quiet")];
  }

  private isDue(sender: SenderView, now: number): boolean {
    if (sender.isNew && sender.unreported) return true;
    const silence = now - sender.seenAt;
    if (silence < QUIET_AFTER_MS) return false;
    const { peers, isWithin } = this.inputs;
    const hasRested = now - (this.refittedAt.get(sender) ?? 0) >= QUIET_REFIT_EVERY_MS;
    const isOutdated = (this.revisions.get(sender) ?? 0) !== peers.revision;
    // A `within` may rest on the peers' tail, so it never waits, however long the vehicle has been parked.
    if (isOutdated && isWithin(sender.name)) return true;
    return hasRested && (sender.unreported || (isOutdated && silence < JUST_PARKED_MS));
  }
}
