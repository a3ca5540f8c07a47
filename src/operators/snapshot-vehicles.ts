import type { OperatorFunction } from "rxjs";
import { forgettingOf, type RefitRequest, retirementOf } from "../model/refit.js";
import { vehicleStream } from "../model/stream.js";
import type { WindowSource } from "../windows/views.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";
import type { Signal } from "./signal.js";

export interface Snapshot {
  kind: "snapshot";
  request: RefitRequest;
}

/**
 * Takes a snapshot of each of a source's streams that is due, unless that is for an error that is no news. A stream
 * that ends gets an empty one, which keeps its place behind the fits. The signals go on, for the pools.
 *
 *     due        -a---------pools-|
 *     snapshots  -(a1 a2 a)-pools-|
 */
export function snapshotVehicles(state: MonitorState, isReplay: boolean): OperatorFunction<Signal, Snapshot | Signal> {
  const { alarms, settings } = state;
  const windows: WindowSource = state.windows;
  const requestsFor = (signal: Signal): RefitRequest[] => {
    if (signal.kind === "refit" && signal.source !== null)
      return alarms.snapshotsFor(signal.source, signal, windows, isReplay);
    if (signal.kind !== "retire" && signal.kind !== "forget") return [];
    const streams = settings.axes.map((axis) => vehicleStream(signal.source, axis));
    if (signal.kind === "retire" && signal.stage === "left") return streams.map((stream) => retirementOf(stream));
    alarms.delete(signal.source);
    return streams.map((stream) => (signal.kind === "forget" ? forgettingOf(stream) : retirementOf(stream, true)));
  };
  return expandEach((signal, emit) => {
    for (const request of requestsFor(signal)) emit({ kind: "snapshot", request });
    emit(signal);
  });
}
