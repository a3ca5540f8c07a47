import { mean, quantileOfSorted, standardDeviation } from "../numerics/descriptive.js";
import { type Random, seededRandom } from "../numerics/random.js";
import { type SemiparametricOptions, semiparametricEstimator } from "./semiparametric.js";

export interface BootstrapOptions extends SemiparametricOptions {
  resamples?: number;
  /** The one-sided level of each end: 0.975, the default, gives a 95% interval. */
  confidence?: number;
  seed?: number;
}

export interface BootstrapInterval {
  /** Corrected for the bootstrap's estimate of bias. */
  extremalIndex: number;
  standardError: number;
  lower: number;
  upper: number;
  meanBlockLength: number;
}

/** The stationary bootstrap's best mean block length (Politis and White, 2004; Patton, Politis and White, 2009). */
function stationaryBlockLength(series: ArrayLike<number>): number {
  const count = series.length;
  const centre = mean(series);
  const quietLags = Math.max(5, Math.ceil(Math.log10(count)));
  const mostLags = Math.ceil(Math.sqrt(count)) + quietLags;
  const covariances = Array.from({ length: mostLags + 1 }, (_, lag) => {
    let total = 0;
    for (let i = lag; i < count; i++) total += (series[i] - centre) * (series[i - lag] - centre);
    return total;
  });
  const negligible = 1.96 * Math.sqrt(Math.log10(count) / count) * covariances[0];
  let lastLoud = 0;
  for (let lag = 1; lag <= mostLags && lag <= lastLoud + quietLags; lag++) {
    if (Math.abs(covariances[lag]) >= negligible) lastLoud = lag;
  }
  const width = Math.min(2 * Math.max(1, lastLoud), mostLags);
  let spectrum = covariances[0];
  let moment = 0;
  for (let lag = 1; lag <= width; lag++) {
    const term = 2 * Math.min(1, 2 * (1 - lag / width)) * covariances[lag];
    spectrum += term;
    moment += lag * term;
  }
  const best = Math.cbrt((moment / spectrum) ** 2 * count) || 1;
  return Math.max(1, Math.min(best, 3 * Math.sqrt(count), count / 3));
}

/** Politis and Romano's (1994) resample: stretches of geometric length from the series taken as a circle. */
function resample(series: ArrayLike<number>, meanLength: number, random: Random): Float64Array {
  const drawn = new Float64Array(series.length);
  for (let i = 0, from = 0; i < drawn.length; i++, from++) {
    if (i === 0 || random() * meanLength < 1) from = Math.floor(random() * series.length);
    drawn[i] = series[from % series.length];
  }
  return drawn;
}

/** The basic stationary-bootstrap interval for the semiparametric estimator, made on the log scale. */
export function bootstrapExtremalIndex(series: ArrayLike<number>, options: BootstrapOptions): BootstrapInterval {
  const { resamples = 1000, confidence = 0.975, seed = 1 } = options;
  const random = seededRandom(seed);
  const meanBlockLength = stationaryBlockLength(series);
  const estimate = (values: ArrayLike<number>): number => semiparametricEstimator(values, options).extremalIndex;
  const observed = estimate(series);
  const draws = new Float64Array(resamples).map(() => estimate(resample(series, meanBlockLength, random))).sort();
  const reflected = (draw: number): number => (observed * observed) / draw;
  return {
    extremalIndex: reflected(Math.exp(mean(draws.map(Math.log)))),
    standardError: standardDeviation(draws),
    lower: reflected(quantileOfSorted(draws, confidence)),
    upper: reflected(quantileOfSorted(draws, 1 - confidence)),
    meanBlockLength,
  };
}
