import { map, type OperatorFunction } from "rxjs";
import type { RefitRequest } from "../model/refit.js";
import type { FitMemory } from "../refits/fit-memory.js";

/**
 * Marks the snapshots in which nothing that matters to a fit has changed since their stream's last.
 *
 *     snapshots  -a--a--a'-|
 *     marked     -a--a*-a'-|
 */
export const reuseFits = (fits: FitMemory): OperatorFunction<RefitRequest, RefitRequest> =>
  map((request) => fits.consider(request));
