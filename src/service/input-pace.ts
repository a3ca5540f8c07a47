import { fstatSync, statSync } from "node:fs";
import { performance } from "node:perf_hooks";

/** How often a source that is not Kafka looks for quiet vehicles. */
export const TICK_MS = 250;
/** An input that keeps the process idle for this share of the time is live. */
const LIVE_SHARE = 0.5;

const idleMs = (): number => performance.eventLoopUtilization().idle;

/** Tells a live input from a recording that is read at full speed, in which the wall clock says nothing of a vehicle's silence. */
export class InputPace {
  private readonly isFile: boolean;
  private since = performance.now();
  private waitedMs = 0;

  constructor(path: string) {
    this.isFile = (path === "-" ? fstatSync(0) : statSync(path, { throwIfNoEntry: false }))?.isFile() ?? true;
  }

  async waitFor<T>(input: Promise<T>): Promise<T> {
    const before = idleMs();
    const result = await input;
    this.waitedMs += idleMs() - before;
    return result;
  }

  /** Whether a tick has ended, and was mostly spent waiting for input. */
  takeIdleTick(): boolean {
    const elapsed = performance.now() - this.since;
    if (this.isFile || elapsed < TICK_MS) return false;
    const isIdle = this.waitedMs >= LIVE_SHARE * elapsed;
    this.since += elapsed;
    this.waitedMs = 0;
    return isIdle;
  }
}
