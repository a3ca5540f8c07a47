import { type EnvelopeStage, envelopeBound, envelopeDiagnostic, fitEnvelope } from "../block-size/envelope.js";
import type { Reason } from "../reason.js";
import { finiteOrNull, type Method, NO_LIMITS, refuse } from "./method.js";

const DIAGNOSTIC_FAILED: Reason = {
  code: "diagnostic-failed",
  message: "The realistic bound is not clearly above the observed excesses, so the pessimistic one is given.",
};

/** The bound of Dkengne Sielenou and Girard (2022) on the top k. With no variant given, their diagnostic chooses one. */
export const envelopeMethod =
  (stage?: EnvelopeStage): Method =>
  ({ top, samples }, options) => {
    const fit = fitEnvelope(top.values);
    if (fit.status !== "ok") return refuse(fit, options);
    const chosen = stage ?? (envelopeDiagnostic(top.values, fit.realistic).passed ? "realistic" : "pessimistic");
    const model = fit[chosen];
    // Each of the top values stands for this many samples (their Theorem 2.5).
    const thinning = samples / top.values.length;
    const levels = options.periods.map((period) => {
      const upper = envelopeBound(model, period / thinning);
      const excursion = Math.min(upper, envelopeBound({ ...model, extremalIndex: 1 }, period / thinning));
      return { ...NO_LIMITS, upper: finiteOrNull(upper), excursion: { ...NO_LIMITS, upper: finiteOrNull(excursion) } };
    });
    const { location, scale, shape, extremalIndex } = model;
    return {
      status: "ok",
      reasons: stage === undefined && chosen === "pessimistic" ? [DIAGNOSTIC_FAILED] : [],
      model: { blockSize: model.blockSize * thinning, location, scale, shape, extremalIndex },
      levels,
    };
  };
