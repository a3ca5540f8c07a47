import { mean, median } from "../dist/estimators/numerics/descriptive.js";
import { envelopeBound, fitEnvelope } from "../dist/index.js";
import { draw, gev, logGamma, logistic, normal, pareto, student } from "./laws.mjs";
import { PAPER_TABLES } from "./paper-tables.mjs";
import { beside, printTable, times } from "./report.mjs";

const [SERIES, LENGTH, PERIOD] = [10, 10_000, 1e6];
const [SHAPES, SERIES_A_SHAPE] = [60, 24];

const LAWS = {
  Law1: (p) => (p < 0.5 ? 1 - Math.sqrt(2 * p) : Math.sqrt(2 * (1 - p)) - 1),
  Law2: normal,
  Law3: pareto(0),
  Law4: pareto(-0.2),
  Law5: pareto(-0.5),
  Law6: logistic,
  Law7: student(5),
  Law8: pareto(0.2),
  Law9: pareto(0.5),
  Law10: (p) => (p < 0.5 ? -Math.log(2 * p) : Math.log(2 * (1 - p))),
  Law11: logGamma,
  Law12: (p) => 2 * Math.exp(logistic(p) / 5),
};

function arma(noise) {
  let value = 0;
  return noise.map((shock, i) => {
    value = 0.25 * value + shock + 0.25 * (noise[i - 1] ?? 0);
    return value;
  });
}

function garch(noise) {
  let [variance, value] = [0.5, 0];
  return noise.map((shock) => {
    variance = 0.25 + 0.25 * variance + 0.25 * value * value;
    value = Math.sqrt(variance) * shock;
    return value;
  });
}

const PROCESSES = {
  Process1: [arma, normal],
  Process2: [garch, pareto(0.2)],
  Process3: [garch, student(5)],
  Process4: [garch, student(2)],
};

function tables(random) {
  const cases = {
    ...Object.fromEntries(Object.entries(LAWS).map(([name, law]) => [name, [(x) => x, law]])),
    ...PROCESSES,
  };
  const rows = Object.entries(cases).flatMap(([name, [process, law]]) => {
    const fits = times(SERIES, () => fitEnvelope(process(draw(law, LENGTH, random)))).filter(
      ({ status }) => status === "ok",
    );
    return ["realistic", "pessimistic"]
      .filter((stage) => name in PAPER_TABLES[stage])
      .map((stage) => {
        const [shape, , , , index, , bound] = PAPER_TABLES[stage][name];
        const middle = (key) => median(fits.map((fit) => fit[stage][key]));
        const bounds = fits.map((fit) => envelopeBound(fit[stage], PERIOD));
        const truth = name in LAWS ? law(1 / PERIOD) : null;
        const held = truth === null ? "" : `${bounds.filter((each) => each >= truth).length} of ${bounds.length}`;
        const figures = [
          beside(middle("shape"), shape, 2),
          beside(middle("extremalIndex"), index, 2),
          beside(median(bounds), bound, 1),
        ];
        return [name, stage === "realistic" ? "5b" : "5a", ...figures, truth?.toFixed(1) ?? "", held];
      });
  });
  printTable(
    "Dkengne Sielenou and Girard, Tables 4.1 to 4.4",
    `Medians of ${SERIES} series of 10,000, beside the paper's one series. The period is 100 times the series.`,
    ["Case", "Stage", "Shape", "Extremal index", "Bound", "Truth", "Bound above truth"],
    rows,
  );
}

function slopes(random) {
  const points = times(SHAPES, () => {
    const [shape, scale, location] = [1.5 * random() - 0.5, Math.exp(normal(random()) / 4), normal(random())];
    const sample = () => draw((p) => location + scale * gev(shape)(p), LENGTH, random);
    return {
      shape,
      fits: times(SERIES_A_SHAPE, () => fitEnvelope(sample(), { rotations: 1 })).filter(
        ({ status }) => status === "ok",
      ),
    };
  });
  const rows = [
    ["5a", "pessimistic", 0.838, -0.192],
    ["5b", "realistic", 0.863, -0.049],
  ].map(([name, stage, paperSlope, paperIntercept]) => {
    const xs = points.map(({ fits }) => mean(fits.map((fit) => fit[stage].shape)));
    const ys = points.map(({ shape }) => shape);
    const moment = (a, b) => mean(a.map((x, i) => x * b[i])) - mean(a) * mean(b);
    const slope = moment(xs, ys) / moment(xs, xs);
    return [name, beside(slope, paperSlope, 3), beside(mean(ys) - slope * mean(xs), paperIntercept, 3)];
  });
  printTable(
    "Dkengne Sielenou and Girard, Procedure 3.3",
    `The true shape regressed on the mean estimate: ${SHAPES} shapes of ${SERIES_A_SHAPE} series each (the paper has 500 of 128).`,
    ["Stage", "Slope", "Intercept"],
    rows,
  );
}

export default function envelope(random) {
  tables(random);
  slopes(random);
}
