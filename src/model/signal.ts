// What flows down the pipe beside the samples. Each stage acts on the signals that concern its store, and passes them on.
import type { Axis } from "./axes.js";
import type { LimitPass } from "./refit.js";
import type { Trigger } from "./stream.js";

/** A source's streams, or with no source the pooled ones, are due for a refit. */
export interface RefitDue {
  kind: "refit";
  /** A `sourceId`. */
  source: string | null;
  trigger: Trigger;
  /** By default, every axis. */
  axis?: Axis;
  /** The error that is over a limit. */
  error?: number;
  pass?: LimitPass;
}

/** A vehicle has left a release; then its windows go, and leave a record of their largest errors; and last that goes too. */
export type RetirementStage = "left" | "expired" | "erased";

export type SourceSignal =
  | RefitDue
  /** Lets go of the samples that are waiting for earlier ones. */
  | { kind: "flush"; source: string }
  | { kind: "retire"; source: string; stage: RetirementStage }
  /** All that is known of a source goes, with no event. */
  | { kind: "forget"; source: string }
  /** The samples of `unlabelled`, which named no release, are now those of the source. */
  | { kind: "adopt"; source: string; unlabelled: string }
  /** Whether another partition has some of its samples. */
  | { kind: "split"; source: string; isSplit: boolean }
  /** These contexts have given up their streams. */
  | { kind: "drop-contexts"; names: string[] };

export const refitDue = (source: string | null, trigger: Trigger): RefitDue => ({ kind: "refit", source, trigger });
