import type { Reason } from "../../estimators/reason.js";
import { TailWindow } from "../buffers/tail-window.js";
import type { Evidence } from "../check.js";
import { isBreached } from "../limits/breach.js";
import { type Limit, limitsFor } from "../limits/rules.js";
import type { ModelSettings } from "../settings.js";
import type { StreamKey } from "../stream.js";
import { ChangeWatch } from "./change-watch.js";

/** One vehicle on one axis. */
export class AxisTrack {
  readonly window: TailWindow;
  readonly watch = new ChangeWatch();
  /** The lowest limit that is not yet breached: an error above it may change a verdict. */
  alarmLevel = Infinity;
  /** The most negative value so far, or 0. */
  lowest = 0;
  private breaches = 0;
  private readonly limits: (Limit | null)[];

  constructor(
    readonly stream: StreamKey,
    private readonly settings: ModelSettings,
  ) {
    this.window = new TailWindow(settings);
    this.limits = limitsFor(stream, settings.periods, settings.limits);
    this.rearm(this.window.evidence());
  }

  signFault(): Reason | null {
    if (!this.limits.some((limit) => limit !== null && this.lowest < -limit.metres)) return null;
    const message = `An error of ${this.lowest.toPrecision(3)} m passes the limit in size, but only the upper tail is watched. Name a --sign.`;
    return { code: "signed-errors", message };
  }

  /** Moves the alarm level to suit the window, and says whether a further limit is now breached. */
  rearm(evidence: Evidence): boolean {
    const { periods, confidence } = this.settings;
    const levels = this.limits.map((limit, i) =>
      limit === null || isBreached(evidence, periods[i], limit, confidence) ? Infinity : limit.metres,
    );
    const breaches = levels.filter((level) => level === Infinity).length;
    const added = breaches > this.breaches;
    this.breaches = breaches;
    this.alarmLevel = Math.min(...levels);
    return added;
  }
}
