import { Subject, type Subscription } from "rxjs";
import { positionDropper } from "../driving/position-odometer.js";
import { type FitJob, fitJobFor, type RefitRequest } from "../model/refit.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { Rules } from "../model/settings.js";
import { refitDue } from "../model/signal.js";
import { type StreamEvent, type StreamKey, sourceIdOf, streamId } from "../model/stream.js";
import { QuietRefits } from "../refits/quiet-refits.js";
import type { RefitQueue } from "../refits/refit-queue.js";
import { inTurns } from "../state/steps.js";
import { monitor, type PipeOptions } from "./monitor.js";
import { type MonitorState, setRules } from "./monitor-state.js";
import { queueFor } from "./refit.js";
import { allDue } from "./refit-at-end.js";
import type { PipeInput } from "./signal.js";

/** Feeds the pipe from a source that can wait, which gives the backpressure that RxJS lacks. */
export class Pipeline {
  /** Each input, once it has acted on the vehicles. */
  readonly applied = new Subject<PipeInput>();
  readonly quiet: QuietRefits;
  readonly settingsChanged = new Subject<void>();
  private readonly inputs = new Subject<PipeInput>();
  private readonly queue: RefitQueue;
  private readonly restored = new Subject<RefitRequest>();
  private readonly subscription: Subscription;
  private readonly dropPositions: (batch: SampleBatch) => SampleBatch;
  private failure: unknown;

  constructor(
    readonly state: MonitorState,
    options: PipeOptions,
    onEvent: (event: StreamEvent) => void,
  ) {
    this.dropPositions = positionDropper(state);
    this.quiet = new QuietRefits({
      senders: state.order,
      peers: state.pools.peers,
      isWithin: (source) => state.verdicts.isWithin(source),
      fitsPools: state.pools.holdsFleet,
    });
    this.queue = queueFor(state, options);
    this.subscription = this.inputs
      .pipe(monitor(state, { ...options, queue: this.queue, restored: this.restored }))
      .subscribe({
        next: onEvent,
        error: (error) => {
          this.failure ??= error;
        },
      });
  }

  /** The snapshots whose events are not out yet, oldest first. */
  get pending(): RefitRequest[] {
    return this.queue.pending;
  }

  /** Resolves when the inputs are in the windows, and their refits are under way. */
  send(inputs: Iterable<PipeInput>): Promise<void> {
    return this.feed(inputs, (input) => {
      const storable = input.kind === "batch" ? this.dropPositions(input) : input;
      this.inputs.next(storable);
      this.applied.next(storable);
    });
  }

  /** Takes up the refits that were under way at a checkpoint. */
  resume(pending: RefitRequest[]): Promise<void> {
    return this.feed(pending, (request) => this.restored.next(request));
  }

  /**
   * Goes over to new settings, at a reload or after a restore. The fits under way end under the old ones. Every stream is
   * then owed a refit, which `judgeAfresh` sends.
   */
  async changeSettings(rules: Rules): Promise<void> {
    const { state } = this;
    await this.drain();
    this.settingsChanged.next();
    await inTurns(setRules(state, rules));
    await inTurns(state.verdicts.forgetFits());
    state.fits.clear();
    state.alarms.clear();
    state.order.unjudged = new Set(state.order.keys());
  }

  /** A partition of a fleet can refit so many vehicles at a time, and read on between. Its pools follow in their next round. */
  async judgeAfresh(most = Infinity): Promise<void> {
    const { order, pools } = this.state;
    if (order.unjudged.size === 0) return;
    if (pools.holdsFleet) return this.send(allDue(this.state, "settings"));
    await this.send([...order.unjudged].slice(0, most).map((source) => refitDue(source, "settings")));
  }

  /** Refits every stream once more, and resolves when all events are out. */
  async finish(): Promise<void> {
    await this.send(allDue(this.state, "final"));
    await this.drain();
  }

  async drain(): Promise<void> {
    await this.queue.drained();
    if (this.failure) throw this.failure;
  }

  /** A stream as it stands now, or null if this pipeline does not hold it. */
  currentRequest(key: StreamKey): RefitRequest | null {
    const { windows, pools } = this.state;
    const source = sourceIdOf(key);
    const vehicle = source === null ? undefined : windows.get(source);
    const stream = vehicle?.on(key.axis);
    const request = stream ? vehicle?.snapshot(stream, "quiet") : pools.latest.get(streamId(key));
    return request ? { ...request, peers: pools.peers.lendTo(request).peers } : null;
  }

  currentJob(key: StreamKey): FitJob | null {
    const request = this.currentRequest(key);
    return request && fitJobFor(request, this.state.settings);
  }

  close(): void {
    this.failure ??= new Error("The pipeline is closed.");
    this.subscription.unsubscribe();
  }

  private async feed<T>(values: Iterable<T>, give: (value: T) => void): Promise<void> {
    for (const value of values) {
      give(value);
      await this.queue.room();
      if (this.failure) break;
    }
    if (this.failure) throw this.failure;
  }
}
