import { defer, EMPTY, from, map, pipe, tap, timer } from "rxjs";
import { TestScheduler } from "rxjs/testing";
import { describe, expect, it } from "vitest";
import {
  createMonitorState,
  decodeMessages,
  judge,
  learnFromPeers,
  orderSamples,
  periodicRefit,
  refit,
  refitAtEnd,
  rollingBlockMaxima,
  rollingTopK,
  takeSnapshots,
  trackTails,
  verdictChanges,
} from "../../dist/index.js";
import { throughQueue } from "../../dist/operators/refit.js";
import { RefitQueue } from "../../dist/refits/refit-queue.js";
import { fixedEstimate } from "../support/fleet.js";

const marbles = (body) => () => new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(body);
const digits = Object.fromEntries([...Array(10).keys()].map((digit) => [digit, digit]));
const fitIn = (frames) => () => timer(frames).pipe(map(() => fixedEstimate(1)));

const STAGES = {
  decodeMessages: () => decodeMessages(),
  orderSamples,
  trackTails,
  takeSnapshots,
  learnFromPeers,
  refit,
  judge,
};

const SETTINGS = { refitEvery: "1samples", period: "100samples" };

/**
 * The pipe as far as one of its operators, with settings under which each error gives one value from each. That value
 * is the number of samples that its state has taken, or 1 from the stages before any is.
 */
const pipeUpTo = (last) => (source) =>
  defer(() => {
    const state = createMonitorState(SETTINGS);
    const stages = Object.values(STAGES).slice(0, Object.keys(STAGES).indexOf(last) + 1);
    return source.pipe(
      map((error) => ({ vehicle: "v", error })),
      pipe(...stages.map((stage) => stage(state))),
      map((value) =>
        String((value.request ?? value).summary?.samples ?? value.samples ?? Math.max(1, state.counters.samples)),
      ),
    );
  });

const operators = {
  ...Object.fromEntries(Object.keys(STAGES).map((name) => [name, pipeUpTo(name)])),
  refitAtEnd: (source) =>
    source.pipe(refitAtEnd({ ...createMonitorState(), pools: { holdsFleet: false } }), map(String)),
  rollingTopK: (source) =>
    source.pipe(
      rollingTopK({ k: 2 }),
      map(({ values }) => values.join("")),
    ),
  rollingBlockMaxima: (source) =>
    source.pipe(
      rollingBlockMaxima({ blockSize: 1 }),
      map(({ maxima }) => maxima.join("")),
    ),
  periodicRefit: (source) =>
    source.pipe(
      periodicRefit({ every: 1, fit: () => [fixedEstimate(1)] }),
      map(({ position }) => `${position}`),
    ),
  verdictChanges: (source) =>
    source.pipe(
      map((upper) => ({ status: "ok", lower: null, upper })),
      verdictChanges({ limit: 5 }),
      map(() => "1"),
    ),
};

describe.each(Object.entries(operators))("%s", (_, operator) => {
  it(
    "completes with its source",
    marbles(({ cold, expectObservable }) => {
      expectObservable(operator(cold("-1--|", digits))).toBe("-1--|");
    }),
  );

  it(
    "passes an error on",
    marbles(({ cold, expectObservable }) => {
      expectObservable(operator(cold("-1--#", digits))).toBe("-1--#");
    }),
  );

  it(
    "lets go of its source, and starts afresh for each subscriber",
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const source = cold("-1----9", digits);
      const result = operator(source);
      expectObservable(result, "^--!").toBe("-1-");
      expectObservable(result, "----^--!").toBe("-----1-");
      expectSubscriptions(source.subscriptions).toBe(["^--!", "----^--!"]);
    }),
  );
});

it(
  "rollingTopK keeps the largest, in time order",
  marbles(({ cold, expectObservable }) => {
    expectObservable(operators.rollingTopK(cold("-1-5-2-9-|", digits))).toBe("-a-b-c-d-|", {
      a: "1",
      b: "15",
      c: "52",
      d: "59",
    });
  }),
);

it(
  "rollingBlockMaxima gives only complete blocks",
  marbles(({ cold, expectObservable }) => {
    const result = cold("-1-5-2-3-|", digits).pipe(
      rollingBlockMaxima({ blockSize: 2 }),
      map(({ maxima }) => maxima.join("")),
    );
    expectObservable(result).toBe("-a-b-b-c-|", { a: "", b: "5", c: "53" });
  }),
);

describe("periodicRefit", () => {
  const positions = (source, options) =>
    source.pipe(
      periodicRefit(options),
      map(({ position }) => position),
    );

  it(
    "refits by the data's count, not by the clock",
    marbles(({ cold, expectObservable }) => {
      expectObservable(positions(cold("-11-----1-----1--|", digits), { every: 2, fit: fitIn(1) })).toBe(
        "---2-----------4-|",
        digits,
      );
    }),
  );

  it(
    "keeps only the newest refit waiting behind a slow fit",
    marbles(({ cold, expectObservable }) => {
      expectObservable(positions(cold("-1111|", digits), { every: 1, fit: fitIn(6) })).toBe(
        "-------1-----(4|)",
        digits,
      );
    }),
  );

  it(
    "fails on a fit that ends with no estimate",
    marbles(({ cold, expectObservable }) => {
      const failure = new Error("A fit ended without giving an estimate.");
      expectObservable(positions(cold("-1--|", digits), { every: 1, fit: () => EMPTY })).toBe("-#", {}, failure);
    }),
  );

  it(
    "abandons a running fit on unsubscription",
    marbles(({ cold, expectObservable, expectSubscriptions }) => {
      const fit = cold("-----e", { e: fixedEstimate(1) });
      expectObservable(positions(cold("-1----", digits), { every: 1, fit: () => fit }), "^--!").toBe("---");
      expectSubscriptions(fit.subscriptions).toBe("-^-!");
    }),
  );
});

describe("refit", () => {
  const check = (vehicle, trigger = "periodic") => ({
    stream: { vehicle, context: null, axis: "horizontal" },
    trigger,
  });
  const checks = { s: check("s"), q: check("q"), e: check("s", "error") };
  const run = (source, patience) =>
    source.pipe(
      throughQueue(() => new RefitQueue(({ stream }) => fitIn(stream.vehicle === "s" ? 8 : 1)(), patience)),
      map((outcome) => outcome.request),
    );

  it(
    "gives outcomes in the order of the checks",
    marbles(({ cold, expectObservable }) => {
      expectObservable(run(cold("sq|", checks), Infinity)).toBe("--------(sq|)", checks);
    }),
  );

  it(
    "gives the fits under way before its source's error",
    marbles(({ cold, expectObservable }) => {
      expectObservable(run(cold("s#", checks), Infinity)).toBe("--------(s#)", checks);
    }),
  );

  it(
    "lets others, and an error's alert, overtake a fit that has outlasted its patience",
    marbles(({ cold, expectObservable }) => {
      expectObservable(run(cold("sq---e|", checks), 3)).toBe("---q-e--(s|)", checks);
    }),
  );
});

describe("verdictChanges", () => {
  const reading = (upper, rest) => ({ status: "ok", lower: 0.1, upper, ...rest });
  const readings = {
    a: reading(0.8),
    b: reading(1.01),
    c: reading(0.95),
    d: reading(3, { lower: 1.2 }),
    e: reading(3, { lower: 0.95 }),
    u: reading(0.5, { status: "unreliable", lower: 1.2 }),
    i: reading(null),
    n: reading(undefined),
    m: reading(Number.NaN),
    f: fixedEstimate(2.66),
    g: fixedEstimate(0.5),
    z: fixedEstimate(0.5, []),
    x: reading(0.5, { breached: true }),
  };
  const verdicts = { W: "within", R: "at-risk", X: "exceeded", U: "unknown" };

  it.each([
    ["does not flap near the limit", "cbcbcca|", "WR----W|"],
    ["holds exceeded until the lower limit has cleared", "de-b|", "X--R|"],
    ["never trusts an unreliable fit, in either direction", "aua|", "WUW|"],
    ["remembers an alarm across a spell with no verdict", "buc|", "RUR|"],
    ["takes an infinite bound for a risk", "ai|", "WR|"],
    ["never takes a missing bound for a safe one", "anamaz|", "WRWRWR|"],
    ["judges an estimate, as periodicRefit gives it, by its first level", "gf|", "WR|"],
    ["puts observed errors before any fit", "ax|", "WX|"],
  ])("%s", (_, input, output) =>
    marbles(({ cold, expectObservable }) => {
      expectObservable(cold(input, readings).pipe(verdictChanges({ limit: 1 }))).toBe(output, verdicts);
    })(),
  );
});

it("subscribers that are handed one state share it, and the end of the samples refits every stream", () => {
  const state = createMonitorState({ period: "100samples" });
  const seen = [];
  const requests = from([
    { vehicle: "a", error: 1 },
    { vehicle: "b", error: 2 },
  ]).pipe(
    decodeMessages(),
    refitAtEnd(state),
    orderSamples(state),
    trackTails(state),
    takeSnapshots(state),
    tap(({ stream, summary }) => seen.push(`${stream.vehicle} ${summary.samples}`)),
  );
  requests.subscribe();
  requests.subscribe();
  expect(seen).toEqual(["a 1", "b 1", "null 2", "a 2", "b 2", "null 4"]);
});

it("trackTails takes the samples of an orderSamples that has another state", () => {
  const [ordering, tracking] = [createMonitorState(SETTINGS), createMonitorState(SETTINGS)];
  const seen = [];
  from([1, 2].map((error) => ({ vehicle: "a", error })))
    .pipe(decodeMessages(), orderSamples(ordering), trackTails(tracking), takeSnapshots(tracking))
    .subscribe(({ summary }) => seen.push([...summary.top.values]));
  expect(seen).toEqual([[1], [1, 2]]);
});

it("orderSamples leaves its input as it was, and what it emits may be kept", () => {
  const [batches, kept] = [[], []];
  from([
    { vehicle: "a", error: 1, lat: 3, lon: 4 },
    { vehicle: "a", lateral: 5 },
  ])
    .pipe(
      decodeMessages({ onBadMessage: () => {} }),
      tap((batch) => batches.push([batch, structuredClone(batch)])),
      orderSamples(createMonitorState({ positions: "drop" })),
    )
    .subscribe((samples) => kept.push(samples));
  for (const [after, before] of batches) expect(structuredClone(after)).toEqual(before);
  expect(kept.map(({ errors }) => errors.horizontal[0])).toEqual([1, 5]);
});
