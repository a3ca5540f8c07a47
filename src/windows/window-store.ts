import type { Transfer } from "../model/account.js";
import { boxOf } from "../model/axes.js";
import { boxAxisAt, leadingAxis } from "../model/box.js";
import type { Counters } from "../model/counters.js";
import { isSlow, paceOf } from "../model/exposure.js";
import { type LimitRule, sameSpan } from "../model/limits.js";
import type { LimitPass } from "../model/refit.js";
import { Mark, type Run, sampleExcursion } from "../model/run.js";
import type { Exclusion, ModelSettings } from "../model/settings.js";
import { type RefitDue, type RetirementStage, refitDue } from "../model/signal.js";
import { OTHER_RELEASES } from "../model/source.js";
import { TIME_SLACK } from "../model/span.js";
import type { Stream } from "../model/stream.js";
import { type Archive, ArchiveReader, ArchiveWriter } from "../state/archive.js";
import type { Steps } from "../state/steps.js";
import { VehicleMap } from "../state/vehicle-map.js";
import type { VarietySums } from "./change-detector.js";
import { addMissing } from "./missing-sides.js";
import type { StreamWindows } from "./stream-windows.js";
import type { Slice, TailWindow } from "./tail-window.js";
import { VehicleWindows } from "./vehicle-windows.js";

/** How far the levels of a stream's peers have ranged, as last known. It is all that the windows hear from later stages. */
export type PeerVariety = (stream: Stream, slow: boolean) => VarietySums | undefined;

type OnDue = (due: RefitDue) => void;

const NO_ERRORS: Float64Array = new Float64Array(0);

/** Adds runs to their vehicles' windows, and says at which sample a refit is due. */
export class WindowStore extends VehicleMap<VehicleWindows> {
  private readonly bySamples: boolean;
  /** It is filled again for each use. */
  private readonly slice: Slice = {
    from: 0,
    to: 0,
    errors: NO_ERRORS,
    frozen: new Int32Array(0),
    context: -1,
    backfillIsIdle: false,
  };

  constructor(
    private readonly settings: ModelSettings,
    private readonly counters: Counters,
  ) {
    super((name) => new VehicleWindows(name, settings));
    this.bySamples = settings.refitEvery?.unit === "samples";
  }

  add(run: Run, variety: PeerVariety, onDue: OnDue): void {
    const { samples, validity } = run;
    const own = this.open(samples.vehicle);
    const every = this.settings.refitEvery;
    own.condition = run.condition;
    if (run.from === 0 && samples.conflict) own.noteConflict(samples.conflict);
    const context = samples.context ?? (validity === "valid" ? null : own.lastContext);
    if (run.transfers.length > 0) this.transfer(own, run, context);
    own.lastContext = context;
    if (typeof validity === "object") {
      own.excluded.count(validity, run.to - run.from, own.position);
      for (const stream of own.reported()) {
        skipIn(stream, run, run.from, run.to, context);
        withhold(stream, run, validity, context);
      }
      return;
    }
    if (validity === "invalid") addMissing(own.missingSides, run, own.position);
    // A release that comes back has its evidence still, and is judged on it at once.
    if (own.isRetired) [own.isRetired, own.isExpired, own.untilRefit] = [false, false, 0];
    for (let from = run.from, to = from + 1; from < run.to; from = to++) {
      if (validity === "valid") to = this.endOfSlice(own, run, from);
      // An invalid sample is no evidence, but it brings the next refit nearer, which is when its like are judged.
      for (let i = from; i < to; i++) own.untilRefit -= this.bySamples ? 1 : run.seconds[i];
      if (validity === "valid") this.addSlice(own, run, from, to, variety, onDue);
      else for (const stream of own.streams) skipIn(stream, run, from, to, context);
      if (own.untilRefit > TIME_SLACK || every === null) continue;
      own.untilRefit = every.amount;
      onDue(refitDue(own.name, "periodic"));
    }
  }

  /**
   * A release that its vehicle has left is fitted once more. Its windows stay, for its pools, until they expire. It says
   * whether the release's streams are to end.
   */
  retire(source: string, stage: RetirementStage, onDue: OnDue): boolean {
    const own = this.get(source);
    if (stage === "erased") this.delete(source);
    else if (stage === "expired" && own !== undefined) this.set(source, own.expired());
    if (stage !== "left") return true;
    if (own === undefined || own.isRetired) return false;
    // Such an error may be of the very release that runs now.
    if (own.release === OTHER_RELEASES && own.hasPassedLimit) return false;
    onDue(refitDue(source, "final"));
    own.isRetired = true;
    return true;
  }

  /** Gives a source's windows to another. Their streams are keyed by it, so they are copied. */
  rename(from: string, to: string): void {
    const writer = new ArchiveWriter();
    const old = this.get(from);
    if (old === undefined) return;
    old.persist(writer);
    this.open(to).persist(new ArchiveReader(Buffer.concat(writer.parts())));
  }

  dropContexts(names: string[]): void {
    for (const own of this.values())
      for (const stream of own.reported())
        stream.contextWindows = stream.contextWindows.filter(({ name }) => !names.includes(name));
  }

  /** Takes up new limits and exclusions, and drops positions if the settings say so. */
  *readRules(): Steps {
    for (const own of this.values()) {
      own.readRules();
      if (this.settings.positions === "drop") for (const window of own.allWindows()) window.dropPositions();
      yield;
    }
  }

  *persist(archive: Archive): Steps {
    yield* this.persistEach(archive, (own) => own.persist(archive));
  }

  /** Nothing says where in a gap the context changed, so each of the two takes half. */
  private transfer(own: VehicleWindows, run: Run, context: string | null): void {
    const { lastContext } = own;
    for (const transfer of run.transfers) {
      const { from, to, start, seconds } = transfer;
      if (to === "unmeasured" && !this.bySamples) own.untilRefit -= seconds;
      const half = from === null && lastContext !== context ? seconds / 2 : 0;
      for (const stream of own.reported()) {
        const book = (window: TailWindow, part: Transfer): void => {
          window.account.transfer(part, run, window.position);
          const span = { from: part.start, to: part.start + part.seconds };
          const rule =
            to === "excluded"
              ? window.masks.rules.find((each) => each.from <= span.to && each.to >= span.to)
              : undefined;
          if (rule && transfer.wouldBe === "unmeasured") window.withhold(rule, span, part.seconds);
        };
        book(stream.window, transfer);
        if (half > 0 && lastContext !== null)
          book(stream.inContext(lastContext).window, { ...transfer, seconds: half });
        if (context !== null)
          book(stream.inContext(context).window, { from, to, start: start + half, seconds: seconds - half });
      }
    }
  }

  /** A slice ends with the first sample that may call for a refit, and before one that sets a new pace. */
  private endOfSlice(own: VehicleWindows, run: Run, from: number): number {
    const { axes } = this.settings;
    const context = run.samples.context;
    let to = this.bySamples ? Math.min(run.to, from + Math.max(1, Math.ceil(own.untilRefit - TIME_SLACK))) : run.to;
    let seconds = this.bySamples ? Infinity : own.untilRefit;
    for (let axis = 0; axis < axes.length; axis++) {
      const errors = run.samples.errors[axes[axis]];
      if (errors === undefined || Number.isNaN(errors[from])) continue;
      const stream = own.open(axis);
      const level = stream.passes.isOpen ? -Infinity : (ruleIn(stream, context)?.size ?? Infinity);
      for (let i = from; i < to; i++) if (errors[i] > level) to = i + 1;
      seconds = Math.min(seconds, stream.changes.secondsLeft);
    }
    // Ending a slice too soon does no harm.
    seconds -= 2 * TIME_SLACK;
    for (let i = from; i < to; i++) {
      seconds -= run.seconds[i];
      if (i > from && run.marks[i] & Mark.newPace) return i;
      if (seconds <= 0) return i + 1;
    }
    return to;
  }

  private addSlice(own: VehicleWindows, run: Run, from: number, to: number, variety: PeerVariety, onDue: OnDue): void {
    const { samples } = run;
    const { slice } = this;
    const { axes } = this.settings;
    const context = samples.context;
    if (run.marks[from] & Mark.newPace) for (const window of own.allWindows()) window.forgetTiming(run.seconds[from]);
    let latest = to - 1;
    while (latest >= from && run.marks[latest] & Mark.backfilled) latest--;
    if (latest >= from) own.time = samples.time[latest];
    if (context !== null && !own.contexts.includes(context)) own.contexts.push(context);
    slice.from = from;
    slice.to = to;
    slice.context = context === null ? -1 : own.contexts.indexOf(context);
    for (let axis = 0; axis < axes.length; axis++) {
      const errors = samples.errors[axes[axis]];
      if (errors === undefined || Number.isNaN(errors[from])) {
        skipIn(own.streams[axis], run, from, to, context);
        continue;
      }
      const stream = own.open(axis);
      const { changes, window } = stream;
      changes.expire(window.start);
      slice.errors = errors;
      slice.frozen = run.frozen[axes[axis]] as Int32Array;
      // Driving from before a change must not thin out the errors since.
      slice.backfillIsIdle = changes.change !== null;
      const endsMinute = changes.add(run, slice, window.position);
      if (endsMinute && changes.detect(variety(stream.key, isSlow(paceOf(window.exposure()))))) own.untilRefit = 0;
      this.addToStream(own.name, stream, run, onDue);
    }
  }

  private addToStream(vehicle: string, stream: StreamWindows, run: Run, onDue: OnDue): void {
    const { slice } = this;
    const { errors, from, to } = slice;
    const context = run.samples.context;
    const error = errors[to - 1];
    const inContext = context === null ? undefined : stream.inContext(context);
    const isNewsToPool =
      inContext !== undefined && error > inContext.limit && inContext.window.largest <= inContext.limit;
    stream.window.addSlice(run, slice, stream.lowestRule?.size ?? Infinity);
    inContext?.window.addSlice(run, slice, inContext.limit);
    for (let i = from; i < to; i++) if (errors[i] < stream.lowest) stream.lowest = errors[i];
    const rule = ruleIn(stream, context);
    const begins = stream.passes.add(run, slice, rule?.size ?? Infinity, stream.window.median);
    const pass = begins && rule ? this.passOf(stream, rule, run, to - 1, error) : undefined;
    if (this.settings.refitEvery === null) return;
    if (pass || error > (stream.lowestRule?.size ?? Infinity))
      onDue({ kind: "refit", source: vehicle, trigger: "error", axis: stream.key.axis, error, pass });
    if (isNewsToPool) onDue(refitDue(null, "error"));
  }

  private passOf(
    stream: StreamWindows,
    rule: LimitRule,
    { samples }: Run,
    i: number,
    error: number,
  ): LimitPass | undefined {
    this.counters.limitsPassed++;
    const unreported = stream.passes.report();
    if (unreported === null) return undefined;
    const box = boxOf(stream.key.axis, this.settings.extraAxes);
    const passed = { ...sampleExcursion(samples, i, error), ...(box && boxAxisAt(box, leadingAxis(samples, i, box))) };
    const period = this.settings.periods.find((each) => sameSpan(each, rule.period)) ?? rule.period;
    return { period: period.label, limit: rule.size, passed, unreported };
  }
}

function withhold(stream: StreamWindows, run: Run, rule: Exclusion, context: string | null): void {
  const { time, errors } = run.samples;
  const own = { window: stream.window, limit: stream.lowestRule?.size ?? Infinity };
  for (const { window, limit } of context === null ? [own] : [own, stream.inContext(context)])
    for (let i = run.from; i < run.to; i++) {
      const seconds = run.marks[i] & Mark.still ? 0 : run.seconds[i];
      window.withhold(rule, { from: time[i], to: time[i] }, seconds, errors[stream.key.axis]?.[i] ?? Number.NaN, limit);
    }
}

function skipIn(stream: StreamWindows | undefined, run: Run, from: number, to: number, context: string | null): void {
  stream?.window.skip(run, from, to);
  if (context !== null) stream?.inContext(context).window.skip(run, from, to);
}

/** The lowest limit on a sample in a context: the vehicle's own, or the context's. */
const ruleIn = (stream: StreamWindows, context: string | null): LimitRule | null =>
  context === null ? stream.lowestRule : stream.inContext(context).lowestRule;
