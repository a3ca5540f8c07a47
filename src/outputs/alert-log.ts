import { type AlertEvent, streamId } from "../model/stream.js";
import { isNews, lowestLimit } from "./risk.js";

export interface LoggedAlert {
  /** In epoch milliseconds. */
  at: number;
  alert: AlertEvent;
}

export const RECENT_ALERTS = 12;
const MOST_ENDED = 50;

/** The last word on a stream that passed a limit and was then retired, as after a rollback. */
export const isEnding = ({ alert }: LoggedAlert): boolean =>
  alert.trigger === "retired" && (alert.largest ?? 0) > (lowestLimit(alert) ?? Infinity);

/** Newest first and each once: the latest alerts that are news, and the last ending of some more streams. */
export function keptAlerts(all: LoggedAlert[]): LoggedAlert[] {
  const distinct = new Map(
    all.flatMap((each) => (isNews(each.alert) || isEnding(each) ? [[each.alert.id, each]] : [])),
  );
  const ended = new Set<string>();
  return [...distinct.values()]
    .sort((a, b) => b.at - a.at)
    .filter((each, i) => {
      const id = streamId(each.alert);
      const isLastEnding = isEnding(each) && !ended.has(id) && ended.size < MOST_ENDED;
      if (isLastEnding) ended.add(id);
      return i < RECENT_ALERTS || isLastEnding;
    });
}

/** For an alert that was stored before `--positions drop` was set. */
export function withoutPositions({ at, alert }: LoggedAlert): LoggedAlert {
  const text = JSON.stringify(alert, (key, value) =>
    key === "position" ? null : key === "message" ? value.replace(/ near (x )?-?[\d.]+, (y )?-?\d+\.?\d+/g, "") : value,
  );
  return { at, alert: JSON.parse(text) };
}
