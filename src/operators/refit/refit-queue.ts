import { defer, type ObservableInput, Subject, Subscription, take, timer } from "rxjs";
import type { TailEstimate } from "../../estimators/methods/method.js";
import type { Check, Outcome } from "../check.js";
import { streamId } from "../stream.js";

interface Entry extends Outcome {
  id: string;
  state: "waiting" | "running" | "slow" | "done";
}

/** Enough to keep the workers busy, and little enough to be stored in a checkpoint. */
const CAPACITY = 8;

/**
 * Runs fits, and gives out their outcomes in the order of the checks, which is what makes a replay repeat its
 * events. A stream has one fit running and at most one waiting.
 *
 * A source that asks `room` first loses no refit. But once a fit has run for `patienceMs` it holds nothing up any
 * more: other outcomes overtake it, and its stream's waiting refit is replaced by each newer one.
 */
export class RefitQueue {
  readonly outcomes = new Subject<Outcome>();
  /** Emits for each waiting refit that a newer one replaced. */
  readonly superseded = new Subject<void>();
  private entries: Entry[] = [];
  private sleepers: (() => void)[] = [];
  private readonly work = new Subscription();
  private ended = false;

  constructor(
    private readonly fit: (check: Check) => ObservableInput<TailEstimate>,
    private readonly patienceMs: number,
  ) {}

  /** The checks that have no outcome yet, oldest first. */
  get pending(): Check[] {
    return this.entries.map(({ check }) => check);
  }

  /** Resolves when `check` can be added with nothing lost, or when a slow fit makes waiting pointless. */
  async room(check: Check): Promise<void> {
    const id = streamId(check.stream);
    while (check.trigger !== "error" && !this.work.closed && this.mustWait(id)) await this.change();
  }

  async drained(): Promise<void> {
    while (this.entries.length > 0 && !this.work.closed) await this.change();
  }

  add(check: Check): void {
    const id = streamId(check.stream);
    const entry: Entry = { id, check, estimate: null, state: check.trigger === "error" ? "done" : "waiting" };
    const waiting = entry.state === "waiting" ? this.find(id, "waiting") : undefined;
    if (waiting) {
      this.entries.splice(this.entries.indexOf(waiting), 1);
      this.superseded.next();
    }
    this.entries.push(entry);
    this.startNext(id);
    this.release();
  }

  /** Completes `outcomes` once every check has its outcome. */
  end(): void {
    this.ended = true;
    this.release();
  }

  cancel(): void {
    this.work.unsubscribe();
    this.wake();
  }

  private find(id: string, state: Entry["state"]): Entry | undefined {
    return this.entries.find((entry) => entry.id === id && entry.state === state);
  }

  private mustWait(id: string): boolean {
    if (this.find(id, "slow")) return false;
    if (this.find(id, "waiting")) return true;
    const slow = this.entries.filter(({ state }) => state === "slow").length;
    // Each slow fit may have one waiting behind it.
    return this.entries.length - 2 * slow >= CAPACITY;
  }

  private startNext(id: string): void {
    const entry = this.find(id, "waiting");
    if (!entry || this.find(id, "running") || this.find(id, "slow")) return;
    entry.state = "running";
    const impatience = new Subscription();
    this.work.add(impatience);
    if (this.patienceMs < Infinity) {
      impatience.add(
        timer(this.patienceMs).subscribe(() => {
          entry.state = "slow";
          this.release();
        }),
      );
    }
    const finish = (estimate: TailEstimate): void => {
      impatience.unsubscribe();
      entry.estimate = estimate;
      entry.state = "done";
      this.startNext(id);
      this.release();
    };
    const fitting = defer(() => this.fit(entry.check)).pipe(take(1));
    this.work.add(fitting.subscribe({ next: finish, error: (error) => this.outcomes.error(error) }));
  }

  private release(): void {
    for (let i = 0; i < this.entries.length && this.entries[i].state !== "running"; ) {
      if (this.entries[i].state === "done") {
        const [{ check, estimate }] = this.entries.splice(i, 1);
        this.outcomes.next({ check, estimate });
      } else i++;
    }
    if (this.ended && this.entries.length === 0) this.outcomes.complete();
    this.wake();
  }

  private change(): Promise<void> {
    return new Promise((resolve) => this.sleepers.push(resolve));
  }

  private wake(): void {
    for (const sleeper of this.sleepers.splice(0)) sleeper();
  }
}
