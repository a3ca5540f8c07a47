import type { Axis } from "../model/axes.js";
import { isBreached } from "../model/breach.js";
import { limitsFor } from "../model/limits.js";
import type { RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import type { RefitDue } from "../model/signal.js";

import { type Archive, json } from "../state/archive.js";
import type { WindowSource } from "../windows/views.js";

/** Of a stream that has breached a limit: how many, and the lowest that it has not, if any. */
type Breaches = [count: number, nextLimit: number | null];

/** Decides which of the refits that are due get a snapshot. An error does only if it is news. */
export class AlarmStore extends Map<string, Partial<Record<Axis, Breaches>>> {
  constructor(private readonly settings: ModelSettings) {
    super();
  }

  snapshotsFor(
    vehicle: string,
    { trigger, axis, error, pass }: RefitDue,
    windows: WindowSource,
    isReplay: boolean,
  ): RefitRequest[] {
    const own = windows.get(vehicle);
    if (own?.isRetired) return [];
    return (own?.reported() ?? []).flatMap((stream) => {
      if (own === undefined || (axis ?? stream.key.axis) !== stream.key.axis) return [];
      const before = this.get(vehicle)?.[stream.key.axis];
      if (error !== undefined && !pass && before && !(error > (before[1] ?? Infinity))) return [];
      // A replay's snapshots are not fitted.
      const outline = isReplay && stream.window.outline(stream.lowestRule?.size ?? Infinity);
      const request = own.snapshot(stream, trigger, outline ? { summary: outline, worstAbove: Infinity } : undefined);
      // When a stream goes quiet depends on the wall clock, so that refit leaves no trace.
      if (trigger === "quiet") return [request];
      const [count, nextLimit] = this.rearm(vehicle, request);
      if (trigger !== "error") return [request];
      const breaches = count > (before?.[0] ?? 0);
      const needsFit = !breaches && (count === 0 || nextLimit !== null);
      return breaches || pass ? [{ ...request, pass, needsFit }] : [];
    });
  }

  persist(archive: Archive): void {
    const entries = json(archive, [...this]);
    this.clear();
    for (const [vehicle, byAxis] of entries) this.set(vehicle, byAxis);
  }

  private rearm(vehicle: string, request: RefitRequest): Breaches {
    const { periods, limits: rules, confidence } = this.settings;
    const limits = limitsFor(request.stream, periods, rules);
    const open = limits.filter((limit, i) => limit !== null && !isBreached(request, periods[i], limit, confidence));
    const count = limits.filter(Boolean).length - open.length;
    const breaches: Breaches = [count, open.length > 0 ? Math.min(...open.map((limit) => limit?.size ?? 0)) : null];
    if (count > 0 || this.has(vehicle))
      this.set(vehicle, { ...this.get(vehicle), [request.stream.axis]: count > 0 ? breaches : undefined });
    return breaches;
  }
}
