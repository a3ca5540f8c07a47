/** Where in a series of `samples` values those above a threshold lie. Positions rise, and start at 0. */
export interface Exceedances {
  positions: ArrayLike<number>;
  samples: number;
}

export function exceedancesOf(series: ArrayLike<number>, threshold: number): Exceedances {
  const positions: number[] = [];
  for (let i = 0; i < series.length; i++) if (series[i] > threshold) positions.push(i);
  return { positions, samples: series.length };
}

/** The number of clusters, where `runLength` values in a row below the threshold end one. */
export function countRuns(positions: ArrayLike<number>, runLength: number): number {
  let runs = Math.min(1, positions.length);
  for (let i = 1; i < positions.length; i++) if (positions[i] - positions[i - 1] > runLength) runs++;
  return runs;
}
