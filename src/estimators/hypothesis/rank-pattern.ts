import { mean, midRanks } from "../numerics/descriptive.js";

export interface RankPattern {
  /** Spearman's correlation with time. */
  trend: number;
  /** The trend in standard errors, judged on the means of long stretches so that slow wandering is not taken for it. */
  trendScore: number;
}

const STRETCHES = 20;

/** A series' correlation with its index, and the lag-1 correlation of what a straight line leaves. */
function correlations(series: Float64Array): { trend: number; serial: number } {
  const count = series.length;
  const [centre, middle] = [mean(series), (count - 1) / 2];
  const timeSquares = (count * (count * count - 1)) / 12;
  let [valueSquares, withTime] = [0, 0];
  for (let i = 0; i < count; i++) {
    valueSquares += (series[i] - centre) ** 2;
    withTime += series[i] * (i - middle);
  }
  let [squares, lagged, previous] = [0, 0, 0];
  for (let i = 0; i < count; i++) {
    const residual = series[i] - centre - (withTime / timeSquares) * (i - middle);
    squares += residual * residual;
    lagged += residual * previous;
    previous = residual;
  }
  return { trend: withTime / Math.sqrt(valueSquares * timeSquares) || 0, serial: lagged / squares || 0 };
}

/** The trend in a series of at least 20 values, by ranks, so that no single value counts for much. */
export function rankPattern(series: Float64Array): RankPattern {
  const ranks = midRanks(series);
  const edge = (i: number): number => Math.floor((i * ranks.length) / STRETCHES);
  const coarse = correlations(new Float64Array(STRETCHES).map((_, i) => mean(ranks.subarray(edge(i), edge(i + 1)))));
  const carried = Math.max(0, coarse.serial);
  const variance = (Math.max(1e-12, 1 - coarse.trend ** 2) * (1 + carried)) / ((STRETCHES - 2) * (1 - carried));
  return { trend: correlations(ranks).trend, trendScore: coarse.trend / Math.sqrt(variance) };
}
