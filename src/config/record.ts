import type { ModelSettings } from "../model/settings.js";
import { isoTime } from "../model/span.js";
import { type Config, type Group, SETTINGS } from "./catalogue.js";

/** Whole groups are taken, so that a new setting cannot be forgotten. None of them holds a secret. */
const DECIDING: Group[] = ["model", "input", "trajectory", "join"];

/** Every setting that can change a verdict on a recording, as it was in force, and as a user would write it. */
export function settingsRecord(config: Config, settings: ModelSettings): Record<string, unknown> {
  const written = SETTINGS.filter(([, { group }]) => DECIDING.includes(group)).map(([key]) => [
    key,
    config[key] ?? null,
  ]);
  // A recording is sorted first, so none of its poses waits in vain.
  const { limit: _, maxWait: __, ...given } = Object.fromEntries(written);
  return {
    ...given,
    period: settings.periods.map(({ label }) => label),
    limits: [
      ...settings.limits.map(({ size, period, isDefault: _, ...rule }) => ({
        limit: size,
        period: period.label,
        ...rule,
      })),
      ...settings.unlimited.map((scope) => ({ limit: "none", ...scope })),
    ],
    axis: settings.axes,
    alarmAfter: settings.alarmAfter?.label ?? 0,
    window: settings.window?.label ?? "all",
    topK: settings.topK,
    sign: config.sign ?? settings.errorSign,
    exclude: settings.exclude.map(({ from, to, ...rest }) => ({
      ...rest,
      from: isoTime(from) ?? from,
      to: isoTime(to) ?? to,
    })),
    maxGap: `${config.maxGap}s`,
    maxOutage: config.maxOutage === undefined ? null : `${config.maxOutage}s`,
    tolerance: `${config.tolerance}s`,
    timeOffset: config.timeOffset === undefined ? null : `${config.timeOffset}s`,
  };
}
