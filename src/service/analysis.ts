import { availableParallelism } from "node:os";
import type { Config } from "../config/catalogue.js";
import { modelSettingsOf } from "../config/model.js";
import { CLOCK_FAULTS } from "../driving/driving-clock.js";
import { InputError } from "../errors.js";
import { type Axis, columnAxes, POSITION_AXES } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import type { Run } from "../model/run.js";
import { SampleBatch } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { samplesSpan } from "../model/span.js";
import { resultOf, type StreamEvent, type StreamResult, streamId } from "../model/stream.js";
import { emptyState } from "../operators/monitor-state.js";
import { allDue } from "../operators/refit-at-end.js";
import { RecordingSorter } from "../ordering/recording-sorter.js";
import { History } from "../outputs/history.js";
import type { StreamDetail } from "../outputs/view/plots.js";
import { FitPool } from "../refits/fit-pool.js";
import { withShorterPeriods } from "../verdicts/shorter-periods.js";
import { Pipeline } from "./pipeline.js";

/** For a recording with no clock, when no period or limit was asked for. */
const UNTIMED_PERIODS = [1e6, 1e7, 1e8].map(samplesSpan);
/** A history has a point each time the data have grown by this factor, and is kept only for a fleet this small. */
const [HISTORY_GROWTH, HISTORY_VEHICLES] = [1.3, 200];
/** Fewer trusted bounds than this do not show how a bound settled. */
const FEWEST_BOUNDS = 3;
/** Enough to keep the threads busy, with few snapshots held at once. */
const STREAMS_AT_ONCE = 32;

/** Unlike a dropped sample, a blank one leaves no gap whose time the next could earn. */
function blank(batch: SampleBatch, isBlank: (i: number) => boolean): void {
  const columns = Object.values(batch.errors) as Float64Array[];
  for (let i = 0; i < batch.length; i++) {
    if (!isBlank(i)) continue;
    batch.contexts[i] = null;
    for (const column of columns) column[i] = Number.NaN;
  }
}

/** A recording run through the pipeline, with one fit a stream at its end. */
export class Analysis {
  readonly settings: ModelSettings;
  readonly streams: StreamResult[] = [];
  /** They see the samples that count, each once and in order. */
  readonly observers: { add(run: Run): void }[] = [];
  private readonly pool: FitPool;
  private readonly pipeline: Pipeline;
  private readonly histories = new Map<string, History>();
  private readonly sorter: RecordingSorter;

  constructor(
    private readonly config: Config,
    private readonly counters: Counters,
    private readonly keepsHistory: boolean,
    hasParts = false,
  ) {
    const state = emptyState({ ...modelSettingsOf(config), window: config.window ?? null, refitEvery: null }, counters);
    // The state's own, since the periods may change once the recording has shown that it has no clock.
    this.settings = state.settings;
    this.sorter = new RecordingSorter(counters, [...POSITION_AXES, ...columnAxes(this.settings.axes)], {
      exclude: this.settings.exclude,
      numbersRows: hasParts,
    });
    // The fits come after the reading, so those that are slow may have every core.
    const workers = config.workers ?? (config.method === "calibrated" ? null : availableParallelism());
    this.pool = new FitPool({ workers, deadlineSeconds: config.fitDeadline });
    const onRun = (run: Run): void => {
      for (const observer of this.observers) observer.add(run);
    };
    this.pipeline = new Pipeline(state, { fit: (job) => this.pool.fit(job), onRun }, (event) => this.collect(event));
  }

  /** The batches that follow are from this file. */
  open(file: string): void {
    this.sorter.open(file);
  }

  add(batch: SampleBatch): void {
    this.sorter.add(batch);
    if (this.sorter.vehicleCount > this.settings.maxVehicles)
      throw new InputError(`The input has over ${this.settings.maxVehicles} vehicles. Raise --max-vehicles.`);
    if (this.sorter.releaseCount > this.settings.maxReleases)
      throw new InputError(
        `The input has over ${this.settings.maxReleases} releases. Check that its release column names the software and nothing else, or raise --max-releases.`,
      );
  }

  /** No part of a topic can be left out as a file can, so there a conflict is held against its vehicle and not refused. */
  async finish(isTopic = false): Promise<void> {
    const { config, settings, pipeline } = this;
    if (isTopic) this.sorter.conflicts = new Map();
    await this.sendSorted();
    await this.flush(pipeline);
    const { samples, badMessages } = this.counters;
    if (samples === 0) throw new InputError("The input holds no valid samples.");
    if (badMessages > samples)
      throw new InputError("Most lines cannot be read, so a bound on the rest would mean little.");
    const faults = Array.from(pipeline.state.driving.values(), ({ clock }) => clock.fault);
    const [fault] = faults;
    const needsClock = [...settings.periods, settings.window].some((span) => span && span.unit !== "samples");
    if (fault && needsClock && faults.every((each) => each !== null)) {
      const asked = config.period !== undefined || settings.limits.length > 0 || settings.window?.unit === "seconds";
      if (asked || fault !== CLOCK_FAULTS.noTimes) throw new InputError(fault.message);
      settings.periods = UNTIMED_PERIODS;
    }
    const hasDistance = [...pipeline.state.driving.values()].some(({ travel }) => travel !== null);
    const distance = settings.periods.find(({ unit }) => unit === "meters");
    if (distance && !hasDistance)
      throw new InputError(
        `The period ${distance.label} needs the distance driven, and the input has no source of it. Give it a column speed (such as speed_mps or speed_kmh) or odometer, or positions: lat and lon, or the true x and y.`,
      );
    await pipeline.finish();
  }

  /** Adds what shorter periods would show to the streams of a finished analysis. */
  async tryShorterPeriods(): Promise<void> {
    const { streams, settings, pipeline, pool } = this;
    for (let from = 0; from < streams.length; from += STREAMS_AT_ONCE) {
      const some = streams.slice(from, from + STREAMS_AT_ONCE).map((stream) =>
        withShorterPeriods(stream, {
          request: () => pipeline.currentRequest(stream),
          fit: (job) => pool.fit(job),
          settings,
        }),
      );
      streams.splice(from, some.length, ...(await Promise.all(some)));
    }
  }

  /**
   * Analyzes parts of the recording on their own, on some axes. `partsOf` gives the parts that a sample is in, as bits;
   * `row` is how many rows were added before it. The results' accounts call the other samples' time unmeasured.
   */
  async parts(
    count: number,
    axes: Axis[],
    partsOf: (batch: SampleBatch, i: number, row: number) => number,
  ): Promise<StreamResult[][]> {
    const { sorter } = this;
    // What a part leaves out is no outage of the sensor.
    const settings = { ...this.settings, axes, minMeasured: 0, maxOutage: null };
    const results = Array.from({ length: count }, (): StreamResult[] => []);
    const pipelines = results.map(
      (streams) =>
        new Pipeline(emptyState(settings), { fit: (job) => this.pool.fit(job) }, (event) => {
          if (event.type === "bound" && event.trigger === "final") streams.push(resultOf(event));
        }),
    );
    const membersOf = (batch: SampleBatch): number[] =>
      batch.vehicles.map((_, i) => partsOf(batch, i, sorter.rowNumbers[i]));
    const part = new SampleBatch();
    for (const source of sorter.sources) {
      // A source with no value in a part is no vehicle of it.
      let present = 0;
      for (const batch of sorter.sorted([source]))
        for (const [i, parts] of membersOf(batch).entries()) if (batch.isValid(i)) present |= parts;
      for (const batch of sorter.sorted([source])) {
        const members = membersOf(batch);
        for (const [bit, pipeline] of pipelines.entries()) {
          if (!(present & (1 << bit))) continue;
          part.clear();
          part.addRange(batch, 0, batch.length);
          blank(part, (i) => !(members[i] & (1 << bit)));
          await pipeline.send([part]);
        }
      }
    }
    for (const pipeline of pipelines) {
      await this.flush(pipeline);
      await pipeline.finish();
    }
    return results;
  }

  async detailOf(result: StreamResult): Promise<StreamDetail> {
    const job = this.pipeline.currentJob(result);
    const all = this.histories.get(streamId(result))?.moments() ?? [];
    const moments = all.filter(({ upper }) => upper !== null).length >= FEWEST_BOUNDS ? all : [];
    const { drivingSeconds, samples } = result;
    const history = drivingSeconds
      ? {
          label: "driving minutes so far",
          moments: moments.map((moment) => ({ ...moment, at: (moment.at / samples) * (drivingSeconds / 60) })),
        }
      : { label: "samples so far", moments };
    return { result, diagnostics: job && (await this.pool.diagnose(job)), history };
  }

  close(): Promise<void> {
    this.sorter.close();
    return this.pool.close();
  }

  /** Puts the last samples in the windows, and the sorter's conflicts with them. */
  private async flush(pipeline: Pipeline): Promise<void> {
    await pipeline.send(allDue(pipeline.state, "flush"));
    for (const [source, conflict] of this.sorter.conflicts ?? []) {
      const windows = pipeline.state.windows.get(source);
      if (windows) windows.conflict = { ...conflict, position: windows.position };
    }
  }

  private async sendSorted(): Promise<void> {
    const { pipeline, counters } = this;
    const keepsHistory = this.keepsHistory && this.sorter.vehicleCount <= HISTORY_VEHICLES;
    // The sorter has counted these, as the rows came.
    const { reordered, clockJumps } = counters;
    let own = { vehicle: "", samples: 0, historyAt: 0 };
    for (const batch of this.sorter.sorted()) {
      await pipeline.send([batch]);
      if (!keepsHistory || batch.length === 0) continue;
      if (own.vehicle !== batch.vehicles[0]) own = { vehicle: batch.vehicles[0], samples: 0, historyAt: 0 };
      own.samples += batch.length;
      if (own.samples < own.historyAt) continue;
      own.historyAt = HISTORY_GROWTH * own.samples;
      await pipeline.send([{ vehicle: own.vehicle, trigger: "quiet" }]);
    }
    Object.assign(counters, { reordered, clockJumps });
  }

  private collect(event: StreamEvent): void {
    if (event.type !== "bound") return;
    if (event.trigger === "final") this.streams.push(resultOf(event));
    if (!this.keepsHistory) return;
    const history = this.histories.get(streamId(event)) ?? new History();
    history.add(event, event.samples);
    this.histories.set(streamId(event), history);
  }
}
