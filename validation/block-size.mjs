import { fitHeaviestStable, gevRisk } from "../dist/index.js";
import { draw, gammaTwo, gev, logGamma, normal } from "./laws.mjs";
import { printTable, share, times } from "./report.mjs";

const SERIES = 100;
const PERIODS = [2e4, 1e6, 1e9, 1e15];
const LAWS = {
  Gamma: gammaTwo,
  Loggamma: logGamma,
  Normal: normal,
  "GEV -0.2": gev(-0.2),
  Gumbel: gev(0),
  "GEV 0.2": gev(0.2),
};

export default function blockSize(random) {
  const rows = Object.entries(LAWS).map(([name, law]) => {
    const fits = times(SERIES, () => fitHeaviestStable(draw(law, 20_000, random))).filter(
      ({ status }) => status === "ok",
    );
    const covers = (period) => (fit) =>
      gevRisk(
        fit.maxima,
        { kind: "return-level", period: period / fit.blockSize },
        { interval: "wald", confidence: 0.975 },
      ).upper >= law(1 / period);
    return [name, fits.length, ...PERIODS.map((period) => share(fits, covers(period)).toFixed(2))];
  });
  printTable(
    "Dkengne, Girard and Ahiad, Algorithm 2",
    `Share of 97.5% Wald upper limits above the true level, in ${SERIES} series of 20,000. The paper finds at least 0.95.`,
    ["Law", "Fits", ...PERIODS.map((period) => `T = ${period.toExponential(0)}`)],
    rows,
  );
}
