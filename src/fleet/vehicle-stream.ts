import { maximum } from "../estimators/numerics/descriptive.js";
import type { Reason } from "../estimators/reason.js";
import type { LimitRule } from "../model/limits.js";
import { limitsFor } from "../model/limits.js";
import type { WindowSnapshot } from "../model/refit.js";
import type { Run } from "../model/run.js";
import type { ModelSettings } from "../model/settings.js";
import type { StreamKey } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
import { isBreached } from "../verdicts/breach.js";
import { ChangeDetector } from "../windows/change-detector.js";
import { TailWindow } from "../windows/tail-window.js";
import { LimitPasses } from "./limit-passes.js";

/** A vehicle's part in a context's pooled stream. */
export interface ContextPart {
  name: string;
  window: TailWindow;
  /** An error above this is news for the pooled stream. */
  alarmLevel: number;
  readonly lowestRule: LimitRule | null;
}

/** A part is one of many in its pool, so it keeps this much less than a vehicle's own window. */
const PART_THINNING = 4;

const lowestOf = (rules: (LimitRule | null)[]): LimitRule | null =>
  rules.reduce((lowest, rule) => (rule !== null && rule.metres < (lowest?.metres ?? Infinity) ? rule : lowest), null);

/** One vehicle on one axis. */
export class VehicleStream {
  readonly window: TailWindow;
  readonly changes = new ChangeDetector();
  readonly passes = new LimitPasses();
  readonly parts: ContextPart[] = [];
  /** The lowest limit that is not yet breached: an error above it may change a verdict. */
  alarmLevel = Infinity;
  /** The most negative value so far, or 0. */
  lowest = 0;
  private breaches = 0;
  private readonly limits: (LimitRule | null)[];
  private readonly lowestRule: LimitRule | null;

  constructor(
    readonly key: StreamKey,
    private readonly settings: ModelSettings,
  ) {
    this.window = new TailWindow(settings);
    this.limits = limitsFor(key, settings.periods, settings.limits);
    this.lowestRule = lowestOf(this.limits);
    this.rearm(this.window.snapshot());
  }

  /** It has limits, and all are breached, so that no fit could change a verdict. */
  get isBreachedThroughout(): boolean {
    return this.lowestRule !== null && this.alarmLevel === Infinity;
  }

  /** An error above this must end its run. */
  watchedLevel(context: string | null): number {
    if (this.passes.isOpen) return -Infinity;
    const level = Math.min(this.alarmLevel, this.ruleIn(context)?.metres ?? Infinity);
    return context === null ? level : Math.min(level, this.part(context).alarmLevel);
  }

  /** Takes a run, and says whether its last sample is news for its context's pooled stream. */
  add(run: Run, axis: number, context: string | null): boolean {
    const { rows } = run;
    this.window.addRun(run, axis);
    for (let i = 0; i < run.length; i++) if (rows[run.at(i) + axis] < this.lowest) this.lowest = rows[run.at(i) + axis];
    if (context === null) return false;
    const part = this.part(context);
    part.window.addRun(run, axis);
    if (!(rows[run.at(run.length - 1) + axis] > part.alarmLevel)) return false;
    part.alarmLevel = Infinity;
    return true;
  }

  /** The lowest limit on a sample in a context: the vehicle's own, or the context's. */
  ruleIn(context: string | null): LimitRule | null {
    return context === null ? this.lowestRule : this.part(context).lowestRule;
  }

  dropPart(name: string): void {
    const at = this.parts.findIndex((part) => part.name === name);
    if (at >= 0) this.parts.splice(at, 1);
  }

  private part(name: string): ContextPart {
    for (const part of this.parts) if (part.name === name) return part;
    const rule = this.contextRule(name);
    const window = new TailWindow(this.settings, PART_THINNING);
    const part = { name, window, alarmLevel: rule?.metres ?? Infinity, lowestRule: lowestOf([this.lowestRule, rule]) };
    this.parts.push(part);
    return part;
  }

  signFault(): Reason | null {
    if (!this.limits.some((limit) => limit !== null && this.lowest < -limit.metres)) return null;
    const message = `An error of ${this.lowest.toPrecision(3)} m passes the limit in size, but only the upper tail is watched. Name a --sign.`;
    return { code: "signed-errors", message };
  }

  /** Moves the alarm level to suit the window, and says whether a further limit is now breached. */
  rearm(snapshot: WindowSnapshot): boolean {
    const { periods, confidence } = this.settings;
    const levels = this.limits.map((limit, i) =>
      limit === null || isBreached(snapshot, periods[i], limit, confidence) ? Infinity : limit.metres,
    );
    const before = this.breaches;
    this.breaches = levels.filter((level) => level === Infinity).length;
    this.alarmLevel = Math.min(...levels);
    return this.breaches > before;
  }

  /** A part that has passed its context's limit is silent until that error has left its window. */
  rearmParts(): void {
    for (const part of this.parts) {
      const limit = this.contextRule(part.name)?.metres ?? Infinity;
      if (part.alarmLevel !== limit)
        part.alarmLevel = maximum(part.window.extremes().top.values) > limit ? Infinity : limit;
    }
  }

  persist(archive: Archive): void {
    this.window.persist(archive);
    this.changes.persist(archive);
    this.alarmLevel = archive.number(this.alarmLevel);
    this.lowest = archive.number(this.lowest);
    this.breaches = archive.number(this.breaches);
    if (archive.version > 1) this.passes.persist(archive);
    for (let i = 0, count = archive.number(this.parts.length); i < count; i++) {
      const part = this.part(archive.text(this.parts[i]?.name));
      part.window.persist(archive);
      part.alarmLevel = archive.number(part.alarmLevel);
    }
  }

  private contextRule(context: string): LimitRule | null {
    return lowestOf(limitsFor({ ...this.key, vehicle: null, context }, this.settings.periods, this.settings.limits));
  }
}
