import { fitHeaviestStable } from "../block-size/heaviest-stable.js";
import { indexFromSummary } from "../extremal-index/from-summary.js";
import { estimateFromBlocks } from "./levels.js";
import { type Method, refuse } from "./method.js";

/**
 * The GEV that Dkengne, Girard and Ahiad (2020) choose, fitted to the top k in time order. Theorem 2.5 of Dkengne
 * Sielenou and Girard (2022) lets the top k stand for the series.
 */
export const heaviestStableMethod: Method = ({ top: { values }, samples }, options) => {
  const fit = fitHeaviestStable(values);
  if (fit.status !== "ok") return refuse(fit, options);
  const asSeries = { top: { values, positions: values.map((_, i) => i) }, samples: values.length };
  const index = indexFromSummary(options.extremalIndex, asSeries, fit.maxima, fit.blockSize);
  return estimateFromBlocks({ values: fit.maxima }, fit, (fit.blockSize * samples) / values.length, index, options);
};
