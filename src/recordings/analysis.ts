import { availableParallelism } from "node:os";
import type { Config } from "../config/catalogue.js";
import { modelSettingsOf } from "../config/model.js";
import { CLOCK_FAULTS } from "../driving/driving-clock.js";
import { InputError } from "../errors.js";
import type { Axis } from "../model/axes.js";
import type { Counters } from "../model/counters.js";
import type { Run } from "../model/run.js";
import { SampleBatch } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { refitDue } from "../model/signal.js";
import { samplesSpan } from "../model/span.js";
import { resultOf, type StreamEvent, type StreamResult, streamId } from "../model/stream.js";
import { emptyState } from "../operators/monitor-state.js";
import { Pipeline } from "../operators/pipeline.js";
import { flushAll } from "../operators/refit-at-end.js";
import { History } from "../outputs/history.js";
import type { StreamDetail } from "../outputs/view/plots.js";
import { FitPool } from "../refits/fit-pool.js";
import { withShorterPeriods } from "../verdicts/shorter-periods.js";
import { clockFaultOf, Recording } from "./recording.js";

/** For a recording with no clock, when no period or limit was asked for. */
const UNTIMED_PERIODS = [1e6, 1e7, 1e8].map(samplesSpan);
/** A history has a point each time the data have grown by this factor, and is kept only for a fleet this small. */
const [HISTORY_GROWTH, HISTORY_VEHICLES] = [1.3, 200];
/** Fewer trusted bounds than this do not show how a bound settled. */
const FEWEST_BOUNDS = 3;
/** Enough to keep the threads busy, with few snapshots held at once. */
const STREAMS_AT_ONCE = 32;

/** A copy with no values for some samples. Unlike a dropped sample, a blank one leaves no gap whose time the next could earn. */
function blanked(batch: SampleBatch, isBlank: (i: number) => boolean): SampleBatch {
  const copy = new SampleBatch();
  copy.addRange(batch, 0, batch.length);
  const columns = Object.values(copy.errors) as Float64Array[];
  for (let i = 0; i < batch.length; i++) {
    if (!isBlank(i)) continue;
    copy.contexts.set(i, null);
    for (const column of columns) column[i] = Number.NaN;
  }
  return copy;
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
  readonly recording: Recording;

  constructor(
    private readonly config: Config,
    counters: Counters,
    private readonly keepsHistory: boolean,
    hasParts = false,
  ) {
    const state = emptyState({ ...modelSettingsOf(config), window: config.window ?? null, refitEvery: null }, counters);
    // The state's own, since the periods may change once the recording has shown that it has no clock.
    this.settings = state.settings;
    this.recording = new Recording(this.settings, counters, hasParts);
    // The fits come after the reading, so those that are slow may have every core.
    const workers = config.workers ?? (config.method === "calibrated" ? null : availableParallelism());
    this.pool = new FitPool({ workers, deadlineSeconds: config.fitDeadline });
    const onRun = (run: Run): void => {
      for (const observer of this.observers) observer.add(run);
    };
    this.pipeline = new Pipeline(state, { fit: (job) => this.pool.fit(job), onRun }, (event) => this.collect(event));
  }

  async finish(): Promise<void> {
    const { config, settings, pipeline } = this;
    await this.play();
    this.noteConflicts(pipeline);
    const fault = clockFaultOf(pipeline.state, this.recording.sorter.sources);
    const needsClock = [...settings.periods, settings.window].some((span) => span && span.unit !== "samples");
    if (fault && needsClock) {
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
   * Analyzes parts of the recording on their own, on some axes. `partsOf` gives the parts that a sample is in, as bits.
   * The results' accounts call the other samples' time unmeasured.
   */
  async parts(
    count: number,
    axes: Axis[],
    partsOf: (batch: SampleBatch, i: number) => number,
  ): Promise<StreamResult[][]> {
    const { sorter } = this.recording;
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
      Array.from({ length: batch.length }, (_, i) => partsOf(batch, i));

    for (const source of sorter.sources) {
      // A source with no value in a part is no vehicle of it.
      let present = 0;
      for (const batch of sorter.sorted([source]))
        for (const [i, parts] of membersOf(batch).entries()) if (batch.isValid(i)) present |= parts;
      for (const batch of sorter.sorted([source])) {
        const members = membersOf(batch);
        for (const [bit, pipeline] of pipelines.entries()) {
          if (!(present & (1 << bit))) continue;
          await pipeline.send([blanked(batch, (i) => !(members[i] & (1 << bit)))]);
        }
      }
    }
    for (const pipeline of pipelines) {
      await pipeline.send(flushAll(pipeline.state));
      this.noteConflicts(pipeline);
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
    this.recording.sorter.close();
    return this.pool.close();
  }

  private noteConflicts(pipeline: Pipeline): void {
    for (const [source, conflict] of this.recording.sorter.conflicts ?? []) {
      const windows = pipeline.state.windows.get(source);
      if (windows) windows.conflict = { ...conflict, position: windows.position };
    }
  }

  private async play(): Promise<void> {
    const { pipeline, recording } = this;
    const keepsHistory = this.keepsHistory && recording.sorter.vehicleCount <= HISTORY_VEHICLES;
    let own = { vehicle: "", samples: 0, historyAt: 0 };
    for (const batch of recording.play(pipeline.state)) {
      await pipeline.send([batch]);
      if (!(keepsHistory && batch.kind === "batch")) continue;
      if (own.vehicle !== batch.sources.at(0)) own = { vehicle: batch.sources.at(0), samples: 0, historyAt: 0 };
      own.samples += batch.length;
      if (own.samples < own.historyAt) continue;
      own.historyAt = HISTORY_GROWTH * own.samples;
      await pipeline.send([refitDue(own.vehicle, "quiet")]);
    }
    await pipeline.send(flushAll(pipeline.state));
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
