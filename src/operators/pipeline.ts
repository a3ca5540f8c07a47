import { concatMap, type ObservableInput, Subject, tap } from "rxjs";
import type { TailEstimate } from "../estimators/methods/method.js";
import { AXES, type SampleBatch } from "../ingest/sample-batch.js";
import { Tally } from "../tally.js";
import { type Check, type FitJob, fitJobFor } from "./check.js";
import { Fleet } from "./fleet/fleet.js";
import { Ledger } from "./limits/ledger.js";
import { RefitQueue } from "./refit/refit-queue.js";
import { refit } from "./refit.js";
import type { ModelSettings } from "./settings.js";
import { type StreamEvent, type StreamKey, streamId } from "./stream.js";
import { type Step, track } from "./track.js";

export type Fitter = (job: FitJob) => ObservableInput<TailEstimate>;

export interface PipelineOptions {
  fit: Fitter;
  onEvent(event: StreamEvent): void;
  tally?: Tally;
  /** False where other partitions have vehicles too, so that pooling is done elsewhere. */
  isWhole?: boolean;
  /** How long a fit may hold up the input. Recorded data can wait for ever, which is the default. */
  patienceMs?: number;
}

/** The one pipeline, from samples to events. `demo`, `run` and `analyze` differ only in what they feed it. */
export class Pipeline {
  readonly fleet: Fleet;
  readonly ledger: Ledger;
  readonly queue: RefitQueue;
  /** The latest evidence of each pooled stream, which no vehicle holds. */
  readonly pooled = new Map<string, Check>();
  private readonly steps = new Subject<Step>();
  private readonly rejections = new Set<(error: unknown) => void>();
  private failure: unknown;
  private readonly unsubscribe: () => void;

  constructor(
    settings: ModelSettings,
    { fit, onEvent, tally = new Tally(), isWhole = true, patienceMs = Infinity }: PipelineOptions,
  ) {
    this.fleet = new Fleet(settings, tally, isWhole);
    this.ledger = new Ledger(settings);
    this.queue = new RefitQueue((check) => fit(fitJobFor(check, settings)), patienceMs);
    this.queue.superseded.subscribe(() => tally.supersededRefits++);
    const subscription = this.steps
      .pipe(
        track(this.queue),
        tap((check) => check.stream.vehicle === null && this.pooled.set(streamId(check.stream), check)),
        refit(this.queue),
        concatMap((outcome) => this.ledger.judge(outcome)),
      )
      .subscribe({ next: onEvent, error: (error) => this.fail(error) });
    this.unsubscribe = () => subscription.unsubscribe();
  }

  /** Resolves when the batch is in the windows and its refits are queued. */
  ingest(batch: SampleBatch): Promise<void> {
    return this.run(this.fleet.ingest(batch));
  }

  /** Refits every stream once more, and resolves when all events are out. */
  async finish(): Promise<void> {
    await this.run(this.fleet.refitAll("final"));
    await this.drain();
  }

  async drain(): Promise<void> {
    await this.queue.drained();
    if (this.failure) throw this.failure;
  }

  run(checks: Iterable<Check>): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.rejections.add(reject);
      const done = (): void => {
        this.rejections.delete(reject);
        resolve();
      };
      this.steps.next({ checks, done });
    });
  }

  /** A fit of a stream as it stands now, or null if this pipeline does not hold it. */
  currentJob(stream: StreamKey): FitJob | null {
    const vehicle = stream.vehicle === null ? undefined : this.fleet.members.get(stream.vehicle)?.vehicle;
    const own = vehicle?.tracks[AXES.indexOf(stream.axis)];
    const check = own ? vehicle.check(own, "quiet") : this.pooled.get(streamId(stream));
    return check ? fitJobFor(check, this.fleet.settings) : null;
  }

  close(): void {
    this.unsubscribe();
    this.fail(new Error("The pipeline is closed."));
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    for (const reject of this.rejections) reject(error);
  }
}
