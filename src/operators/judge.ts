import { concatMap, type OperatorFunction } from "rxjs";
import type { FittedStream } from "../model/refit.js";
import type { StreamEvent } from "../model/stream.js";
import { judgeFit } from "../verdicts/events.js";
import type { MonitorState } from "./monitor-state.js";

/**
 * Holds each fit against its stream's limits: a `bound` event, and then an `alert` for each verdict that changed.
 *
 *     fits    -A-----B-------------|
 *     events  -bound-(bound alert)-|
 */
export const judge = ({ verdicts }: MonitorState): OperatorFunction<FittedStream, StreamEvent> =>
  concatMap((fitted) => judgeFit(fitted, verdicts));
