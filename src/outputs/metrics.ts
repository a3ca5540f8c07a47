import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { FitResult } from "../operators/refit/fit-pool.js";
import { type StreamEvent, VERDICTS } from "../operators/stream.js";
import type { Tally } from "../tally.js";
import type { Board } from "./board.js";
import { streamMetrics } from "./stream-metrics.js";

const TALLIED: [keyof Tally, string, string][] = [
  ["samples", "samples_total", "Valid samples taken into windows."],
  ["invalid", "invalid_samples_total", "Samples skipped for a missing or invalid value."],
  ["badMessages", "dead_letters_total", "Messages or rows that could not be read."],
  ["supersededRefits", "superseded_refits_total", "Refits replaced by a newer one while a slow fit ran."],
];

/** Of prom-client's process metrics, those that a dashboard needs; some of the rest fail `promtool check metrics`. */
const PROCESS_METRICS =
  /_(process_(cpu_seconds_total|resident_memory_bytes|start_time_seconds)|nodejs_(heap_size_used_bytes|eventloop_lag_seconds))$/;

/** Everything on /metrics. */
export class Metrics {
  readonly registry = new Registry();
  /** Messages not yet read, by owned partition. */
  readonly lag = new Gauge(
    this.about("consumer_lag_messages", "Messages of an owned partition not yet read.", ["partition"]),
  );
  private readonly fits = new Counter(this.about("fits_total", "Attempts at a fit, by how they ended.", ["result"]));
  private readonly alerts = new Counter(
    this.about("alerts_total", "Changes of verdict, by the new verdict.", ["verdict"]),
  );
  private readonly fitSeconds = new Histogram({
    ...this.about("fit_duration_seconds", "Time that a fit took."),
    buckets: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10],
  });

  constructor(board: Board, tally: Tally) {
    collectDefaultMetrics({ register: this.registry, prefix: "tailbound_", eventLoopMonitoringPrecision: 1000 });
    for (const { name } of this.registry.getMetricsAsArray()) {
      if (name.match(/^tailbound_(process|nodejs)_/) && !PROCESS_METRICS.test(name))
        this.registry.removeSingleMetric(name);
    }
    for (const metric of streamMetrics(board)) this.registry.registerMetric(metric);
    for (const [key, name, help] of TALLIED) {
      new Counter({
        ...this.about(name, help),
        collect(): void {
          this.reset();
          this.inc(tally[key]);
        },
      });
    }
    new Gauge({
      ...this.about("streams", "Streams that this instance holds a result for."),
      collect(): void {
        this.set(board.postings.size);
      },
    });
    for (const result of ["done", "timeout", "failed"]) this.fits.inc({ result }, 0);
    for (const verdict of VERDICTS) this.alerts.inc({ verdict }, 0);
  }

  countFit(result: FitResult, seconds: number): void {
    this.fits.inc({ result });
    if (result === "done") this.fitSeconds.observe(seconds);
  }

  countEvent(event: StreamEvent): void {
    if (event.type === "alert") this.alerts.inc({ verdict: event.verdict });
  }

  private about(name: string, help: string, labelNames: string[] = []) {
    return { name: `tailbound_${name}`, help, labelNames, registers: [this.registry] };
  }
}
