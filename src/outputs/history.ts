import type { StreamResult } from "../model/stream.js";
import { decidingLevel, judgedUpper } from "./risk.js";
import type { Moment } from "./view/plots.js";

const MOST_MOMENTS = 96;

/** Adds a result to a stream's history. When that is full, its older half is thinned. */
export function remember(history: Moment[], result: StreamResult, at: number): Moment[] {
  const upper = result.status === "ok" ? judgedUpper(decidingLevel(result)) : null;
  history.push({ at, upper, largest: result.largest });
  return history.length < MOST_MOMENTS ? history : history.filter((_, i) => i % 2 === 1 || i > MOST_MOMENTS / 2);
}
