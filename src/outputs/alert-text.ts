import { shareText } from "../model/account.js";
import type { AlertEvent, Conditions, LevelResult } from "../model/stream.js";
import { figuresOf } from "../verdicts/figures.js";
import { limitText, sized, VERDICT_WORDS } from "./words.js";

/** Which conditions of `within` have changed with a verdict, and the figures before and after. */
export function changeText(alert: AlertEvent, level: LevelResult): string {
  const { before, changed = [], previous, unit } = alert;
  const was = `It was ${VERDICT_WORDS[previous]}.`;
  if (!before || alert.trigger === "retired") return was;
  const now = figuresOf(alert, level);
  const size = (value: number | null): string => (value === null ? "none" : sized(value, unit));
  const share = (value: number | null): string => (value === null ? "none" : shareText(value));
  const conditionText = (name: keyof Conditions): string =>
    `${name} ${now.failed.includes(name) ? "no longer holds" : "now holds"}`;
  const figures = [
    ["limit", limitText(before.limit, unit), limitText(now.limit, unit)],
    ["largest error", size(before.largest), size(now.largest)],
    ["bound", size(before.upperWithMargin), size(now.upperWithMargin)],
    ["measured share", share(before.measuredShare), share(now.measuredShare)],
  ].flatMap(([name, from, to]) => (from === to ? [] : `${name} from ${from} to ${to}`));
  const changes = [...changed.map(conditionText), ...figures];
  return changes.length > 0 ? `${was} What changed: ${changes.join("; ")}.` : was;
}
