import { quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import { contextKey, fitsPattern, type RuleScope } from "../model/limits.js";
import type { ModelSettings } from "../model/settings.js";
import type { StreamWindows } from "./stream-windows.js";
import type { TailWindow } from "./tail-window.js";

export const NO_RULE = "no-rule";

const samplesIn = ({ position, start }: TailWindow): number => position - start;

/**
 * Says so if a vehicle has driving that no limit judges, unless that is meant. Rules for contexts will do, if nearly all
 * its samples have a context, and no error outside those contexts is over their lowest limit.
 */
export function unjudgedDriving(vehicle: string, streams: StreamWindows[], settings: ModelSettings): Reason | null {
  const { limits, unlimited, minMeasured } = settings;
  // An axis's own limit does not stand in for a written rule that missed.
  const all = limits.filter(({ isDefault }) => !isDefault);
  const isOfOtherGroup = (scope: RuleScope): boolean =>
    scope.context !== undefined && scope.vehicle !== undefined && scope.vehicle !== streams[0].group;
  const written = all.filter((rule) => !isOfOtherGroup(rule));
  const scopes: RuleScope[] = [...written, ...unlimited.filter((scope) => !isOfOtherGroup(scope))];
  const isOwn = (scope: RuleScope): boolean =>
    scope.context === undefined && fitsPattern(vehicle, scope.vehicle ?? "*");
  if (all.length === 0 || scopes.some(isOwn)) return null;
  const ruled = new Set(scopes.flatMap(({ context }) => (context === undefined ? [] : contextKey(context))));
  const because = (what: string): Reason => ({
    code: NO_RULE,
    message: `No limit judges ${quoted(vehicle)}${what}. Give it a rule, or one with "limit: none" if that is meant.`,
  });
  const [{ window, contextWindows }] = streams;
  if (!contextWindows.some(({ name }) => ruled.has(contextKey(name)))) {
    const patterns = [...new Set([...all, ...unlimited].flatMap((scope) => scope.vehicle ?? []))]
      .slice(0, 3)
      .map(quoted);
    return because(patterns.length > 0 ? `, since the rules are for ${patterns.join(", ")}` : "");
  }
  const labelled = contextWindows.reduce((total, each) => total + samplesIn(each.window), 0);
  if (labelled < minMeasured * samplesIn(window)) return because(" where its samples have no context");
  for (const { key, window, contextWindows } of streams) {
    const lowest = Math.min(
      ...written.flatMap(({ axis, context, size }) => (axis === key.axis && context !== undefined ? size : [])),
    );
    const outside = contextWindows.find(({ name, window }) => !ruled.has(contextKey(name)) && window.largest > lowest);
    if (outside) return because(` in ${quoted(outside.name)}, where its errors pass the limit of another context`);
    if (window.largest > Math.max(lowest, ...contextWindows.map((each) => each.window.largest)))
      return because(" where its samples have no context, and its errors pass the limit of one");
  }
  return null;
}
