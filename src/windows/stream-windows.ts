import type { Reason } from "../estimators/reason.js";
import { boxOf, UNIT_SIGNS, unitOf } from "../model/axes.js";
import { groupOf, type LimitRule, limitsFor } from "../model/limits.js";
import type { ModelSettings } from "../model/settings.js";
import { pooledStream, type Stream } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
import { ChangeDetector } from "./change-detector.js";
import { LimitPasses } from "./limit-passes.js";
import { TailWindow } from "./tail-window.js";

/** A vehicle's part in a context's pooled stream. */
export interface ContextWindow {
  name: string;
  window: TailWindow;
  /** The lowest limit on the streams that pool it. */
  readonly limit: number;
  /** The lowest on a sample in the context: that, or the vehicle's own. */
  readonly lowestRule: LimitRule | null;
}

/** A context's window is one of many in its pool, so it keeps this much less than a vehicle's own. */
const THINNING = 4;

const lowestOf = (rules: (LimitRule | null)[]): LimitRule | null =>
  rules.reduce((lowest, rule) => (rule !== null && rule.size < (lowest?.size ?? Infinity) ? rule : lowest), null);

/** What is remembered of one vehicle on one axis. */
export class StreamWindows {
  readonly window: TailWindow;
  readonly changes = new ChangeDetector();
  readonly passes = new LimitPasses();
  contextWindows: ContextWindow[] = [];
  /** The most negative value so far, or 0. */
  lowest = 0;
  lowestRule: LimitRule | null;
  /** Its vehicle's pattern among `peer-groups`. */
  readonly group: string | null;

  constructor(
    readonly key: Stream,
    private readonly settings: ModelSettings,
  ) {
    this.window = this.newWindow();
    this.group = groupOf(key.vehicle ?? "", settings.peerGroups);
    this.lowestRule = this.ruleOn(key);
  }

  inContext(name: string): ContextWindow {
    for (const each of this.contextWindows) if (each.name === name) return each;
    const made = this.withRules(name, this.newWindow(THINNING));
    made.window.masks.setRules(this.window.masks.rules);
    this.contextWindows.push(made);
    return made;
  }

  /** An axis that is first reported late was unmeasured until then. */
  catchUp(other: StreamWindows): void {
    this.window.catchUp(other.window);
    for (const { name, window } of other.contextWindows) this.inContext(name).window.catchUp(window);
  }

  readRules(): void {
    this.lowestRule = this.ruleOn(this.key);
    this.contextWindows = this.contextWindows.map(({ name, window }) => this.withRules(name, window));
  }

  signFault(): Reason | null {
    if (!(this.lowestRule !== null && this.lowest < -this.lowestRule.size)) return null;
    const size = this.lowest.toPrecision(3) + UNIT_SIGNS[unitOf(this.key.axis, this.settings.extraAxes)];
    const message = `An error of ${size} passes the limit in size, but only the upper tail is watched. Name a --sign.`;
    return { code: "signed-errors", message };
  }

  persist(archive: Archive): void {
    this.window.persist(archive);
    this.changes.persist(archive);
    this.passes.persist(archive);
    this.lowest = archive.number(this.lowest);
    for (let i = 0, count = archive.number(this.contextWindows.length); i < count; i++)
      this.inContext(archive.text(this.contextWindows[i]?.name)).window.persist(archive);
  }

  private newWindow(thinning = 1): TailWindow {
    return new TailWindow(this.settings, thinning, boxOf(this.key.axis, this.settings.extraAxes));
  }

  private withRules(name: string, window: TailWindow): ContextWindow {
    const rule = this.ruleOn(pooledStream({ context: name, axis: this.key.axis, group: this.group }));
    return { name, window, limit: rule?.size ?? Infinity, lowestRule: lowestOf([this.lowestRule, rule]) };
  }

  private ruleOn(stream: Stream): LimitRule | null {
    return lowestOf(limitsFor(stream, this.settings.periods, this.settings.limits));
  }
}
