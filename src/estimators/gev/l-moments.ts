import { gammaFunction } from "../numerics/distributions.js";
import { type Gev, growth } from "./distribution.js";

const EULER = 0.5772156649015329;

/** The GEV with the first three L-moments of sorted values (Hosking, Wallis and Wood, 1985). */
export function gevFromLMoments(sorted: Float64Array): Gev {
  const count = sorted.length;
  const weighted = [0, 0, 0];
  for (let i = 0; i < count; i++) {
    const term = (sorted[i] - sorted[0]) / count;
    weighted[0] += term;
    weighted[1] += (term * i) / (count - 1);
    weighted[2] += (term * i * (i - 1)) / ((count - 1) * (count - 2));
  }
  const spread = 2 * weighted[1] - weighted[0];
  const skew = (6 * weighted[2] - 6 * weighted[1] + weighted[0]) / spread;
  const offset = 2 / (3 + skew) - Math.LN2 / Math.log(3);
  // L-moments exist only below shape 1, and the likelihood only above -1.
  const shape = Math.min(0.9, Math.max(-0.9, -7.859 * offset - 2.9554 * offset * offset));
  const scale = spread / (gammaFunction(1 - shape) * growth(Math.LN2, shape));
  const standardMean = Math.abs(shape) < 1e-4 ? EULER : (gammaFunction(1 - shape) - 1) / shape;
  return { location: sorted[0] + weighted[0] - scale * standardMean, scale, shape };
}
