import jStat from "jstat";
import { gevRisk } from "../dist/index.js";
import { gev, normal, student } from "./laws.mjs";
import { beside, printTable, share, times } from "./report.mjs";

const SAMPLES = 2000;
const [BLOCK, MAXIMA, PERIOD] = [45, 40, 200];
const INTERVALS = ["wald", "profile", "tem", "severini-tem", "severini-cov"];

// Table 4, quantile, upper limit at a nominal 5%, in the order of INTERVALS.
const LAWS = {
  Burr: [(p) => (p ** -0.5 - 1) ** 0.2, 19.5, 7, 5, 8, 5],
  Weibull: [(p) => (-Math.log(p)) ** 1.5, 13, 4.5, 3.5, 5, 4.5],
  "Generalized gamma": [(p) => 1.83 * jStat.gamma.inv(1 - p, 1.16 / 0.54, 1) ** (1 / 0.54), 15, 6, 5, 6.5, 6],
  Normal: [normal, 26, 10, 6.5, 10.5, 7.5],
  Lognormal: [(p) => Math.exp(normal(p)), 11.5, 4.5, 3.5, 5, 5],
  "Student 10": [student(10), 22.5, 10, 7.5, 11, 9.5],
  "GEV 0.1": [gev(0.1), 17, 7, 5.5, 8, 7],
  Gumbel: [gev(0), 19, 7, 5, 7.5, 6.5],
  "GEV -0.1": [gev(-0.1), 22.5, 8, 5, 8.5, 6.5],
};

function upperLimit(maxima, interval) {
  const { status, estimate, upper } = gevRisk(maxima, { kind: "return-level", period: PERIOD }, { interval });
  if (status !== "ok") return null;
  // The paper makes Wald's interval on the log scale.
  return interval === "wald" ? estimate * Math.exp((upper - estimate) / estimate) : upper;
}

export default function belzileDavison(random) {
  const rows = Object.entries(LAWS).map(([name, [law, ...paper]]) => {
    const maximum = (probability) => law(-Math.expm1(Math.log(probability) / BLOCK));
    const samples = times(SAMPLES, () => times(MAXIMA, () => maximum(random())));
    const rates = INTERVALS.map((interval) => {
      const limits = samples.map((maxima) => upperLimit(maxima, interval)).filter((limit) => limit !== null);
      return 100 * share(limits, (limit) => limit < maximum(1 - 1 / PERIOD));
    });
    return [name, ...rates.map((rate, i) => beside(rate, paper[i], 1))];
  });
  printTable(
    "Belzile and Davison, Table 4",
    `Percent of 95% upper limits below the true ${PERIOD}-block level, in ${SAMPLES} samples of ${MAXIMA} maxima of ${BLOCK}.`,
    ["Law", ...INTERVALS],
    rows,
  );
}
