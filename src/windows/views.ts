// What later stages may do with the windows: read them, and take snapshots.
import type { RefitRequest } from "../model/refit.js";
import type { Trigger } from "../model/stream.js";
import type { ChangeDetector } from "./change-detector.js";
import type { ContextWindow, StreamWindows } from "./stream-windows.js";
import type { SnapshotUse, TailWindow } from "./tail-window.js";
import type { VehicleWindows } from "./vehicle-windows.js";

type Figures = "position" | "revision" | "start" | "largest" | "peakFloor" | "isSettled";

export type WindowView = Readonly<
  Pick<TailWindow, Figures | "exposure" | "ordinary" | "outline" | "borrowSummary" | "snapshot">
>;

export interface StreamView extends Readonly<Pick<StreamWindows, "key" | "group" | "lowestRule">> {
  readonly window: WindowView;
  readonly changes: Pick<ChangeDetector, "variety">;
  readonly contextWindows: readonly Readonly<Omit<ContextWindow, "window"> & { window: WindowView }>[];
}

export interface VehicleView
  extends Readonly<Pick<VehicleWindows, "name" | "vehicle" | "condition" | "isRetired" | "isExpired" | "isSplit">> {
  readonly contexts: readonly string[];
  reported(): StreamView[];
  snapshot(stream: StreamView, trigger: Trigger, use?: SnapshotUse): RefitRequest;
}

export type WindowSource = ReadonlyMap<string, VehicleView>;
