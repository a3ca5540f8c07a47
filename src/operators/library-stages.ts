// The stages as the library exports them. Each takes the whole state, and what it emits may be kept.
import { type OperatorFunction, pipe } from "rxjs";
import type { FittedStream, RefitDue, RefitRequest } from "../model/refit.js";
import type { OrderedSamples, SampleBatch } from "../model/sample-batch.js";
import type { StreamEvent } from "../model/stream.js";
import { judge as judgeIn } from "./judge.js";
import { learnFromPeers as learnIn } from "./learn-from-peers.js";
import { measureDriving } from "./measure-driving.js";
import type { MonitorState } from "./monitor-state.js";
import { orderSamples as orderIn } from "./order-samples.js";
import { poolVehicles } from "./pool-vehicles.js";
import { scheduleRefits } from "./schedule-refits.js";
import { trackTails as trackIn } from "./track-tails.js";

/** Puts each vehicle's samples in time order, once each. */
export const orderSamples = ({
  order,
}: MonitorState): OperatorFunction<SampleBatch | RefitDue, OrderedSamples | RefitDue> => orderIn(order);

/** Adds samples to the windows, and says when a refit is due. */
export const trackTails = ({
  driving,
  windows,
  pools,
}: MonitorState): OperatorFunction<OrderedSamples | RefitDue, RefitDue> =>
  pipe(measureDriving(driving), trackIn(windows, pools.peers.varietyOf));

/** Copies the windows that are due, and merges pooled ones. */
export const takeSnapshots = ({ alarms, windows, pools }: MonitorState): OperatorFunction<RefitDue, RefitRequest> =>
  pipe(scheduleRefits(alarms, windows), poolVehicles(pools, windows));

/** Adds the fleet's tail to each vehicle's snapshot. */
export const learnFromPeers = ({ pools }: MonitorState): OperatorFunction<RefitRequest, RefitRequest> =>
  learnIn(pools.peers);

/** Holds each fit against its limits. */
export const judge = ({ verdicts }: MonitorState): OperatorFunction<FittedStream, StreamEvent> => judgeIn(verdicts);
