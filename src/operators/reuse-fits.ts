import { map, type OperatorFunction } from "rxjs";
import type { RefitRequest } from "../model/refit.js";
import type { MonitorState } from "./monitor-state.js";

/**
 * Marks the snapshots in which nothing that matters to a fit has changed since their stream's last.
 *
 *     snapshots  -a--a--a'-|
 *     marked     -a--a*-a'-|
 */
export const reuseFits = ({ fits }: MonitorState): OperatorFunction<RefitRequest, RefitRequest> =>
  map((request) => fits.consider(request));
