import { median } from "../dist/estimators/numerics/descriptive.js";
import { fitRLargest, permutationBootstrap } from "../dist/index.js";
import { draw } from "./laws.mjs";
import { printTable, times } from "./report.mjs";

const SERIES = 150;
const ORDERS = [1, 2, 5, 10];

export default function soto(random) {
  const rows = [0.2, 0.5, 0.8].flatMap((shape) => {
    const errors = times(SERIES, () => {
      const series = draw((p) => p ** -shape, 36_500, random);
      const years = times(100, (i) =>
        series
          .slice(365 * i, 365 * (i + 1))
          .sort()
          .subarray(-10),
      );
      const fits = [
        ORDERS.map((r) => fitRLargest(years, r)),
        ORDERS.map((r) => permutationBootstrap(series, { blockSize: 365, r })),
      ];
      return fits.map((byOrder) =>
        byOrder.map((fit) => (fit.status === "ok" ? Math.abs(fit.shape - shape) : Infinity)),
      );
    });
    return ["no", "yes"].map((permuted, k) => [
      shape,
      permuted,
      ...ORDERS.map((_, i) => median(errors.map((each) => each[k][i])).toFixed(3)),
    ]);
  });
  printTable(
    "Soto, Figure 1",
    `Median absolute error of the shape in ${SERIES} Pareto series of 100 blocks of 365. The paper gives plots only.`,
    ["Shape", "Permuted", ...ORDERS.map((r) => `r = ${r}`)],
    rows,
  );
}
