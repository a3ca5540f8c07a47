import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Config } from "../config/catalogue.js";
import type { Counters } from "../model/counters.js";
import type { LimitRule } from "../model/limits.js";
import { type StreamEvent, VERDICTS } from "../model/stream.js";
import type { FitResult } from "../refits/fit-pool.js";
import { inTurns } from "../state/steps.js";
import type { LatestResults } from "./latest-results.js";
import { renderStreams } from "./stream-metrics.js";

type Count = Exclude<keyof Counters, "countBad">;

// biome-ignore format: a table
const COUNTED: [Count, string, string][] = [
  ["samples", "samples_total", "Valid samples taken into windows."],
  ["invalid", "invalid_samples_total", "Samples skipped for a missing or invalid value."],
  ["badMessages", "dead_letters_total", "Messages or rows that could not be read."],
  ["excluded", "excluded_samples_total", "Samples left out by the exclude setting as they arrived."],
  ["limitsPassed", "limits_passed_total", "Excursions over a limit that this process has seen."],
  ["duplicates", "duplicate_samples_total", "Samples dropped as repeats of earlier ones."],
  ["conflicts", "conflicting_samples_total", "Samples dropped for giving other values for time already reported."],
  ["reordered", "reordered_samples_total", "Samples that came after a later one."],
  ["clockJumps", "clock_jumps_total", "Times that a vehicle's clock jumped back."],
  ["supersededRefits", "superseded_refits_total", "Refits replaced by a newer one while a slow fit ran."],
  ["retiredVehicles", "retired_vehicles_total", "Vehicles forgotten after a long silence."],
  ["forgottenVehicles", "forgotten_vehicles_total", "Vehicles forgotten on a tombstone."],
  ["replacedLogs", "replaced_logs_total", "Times that an input partition turned out to be a new log."],
  ["splitVehicles", "split_vehicle_results_total", "Results for a vehicle that is also in another partition."],
  ["lostOffsets", "lost_offsets_total", "Input offsets that were deleted or damaged before they were read."],
  ["damagedBatches", "damaged_batches_total", "Batches of input or of pooled shares that Kafka gave damaged."],
  ["addedPartitions", "added_partitions_total", "Partitions that the input topic has gained."],
  ["taskFailures", "partition_failures_total", "Times that a partition failed or was fenced."],
  ["checkpointBytes", "checkpoint_bytes_total", "Bytes of state committed to Kafka."],
];

const CAPS: Record<string, Count> = {
  "message-size": "overMessageSize",
  "name-length": "overNameLength",
  expansion: "overExpansion",
  vehicles: "overVehicleCap",
  contexts: "overContextCap",
  releases: "overReleaseCap",
  series: "overSeriesCap",
};

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

type Reading = [name: string, help: string, read: () => number];

/** prom-client's default metrics come only as a set, and some of that set fail `promtool check metrics`. */
const PROCESS_GAUGES: Reading[] = [
  ["process_resident_memory_bytes", "Resident memory.", () => process.memoryUsage.rss()],
  ["process_start_time_seconds", "When the process started.", () => Math.round(performance.timeOrigin / 1000)],
  ["nodejs_heap_size_used_bytes", "The main thread's JavaScript heap in use.", () => process.memoryUsage().heapUsed],
];

/** Everything on /metrics. */
export class Metrics {
  private readonly registry = new Registry();
  readonly contentType = this.registry.contentType;
  private readonly streams = new Gauge(
    this.about("streams", "Streams that this instance holds, by verdict.", ["verdict"]),
  );
  private readonly hidden = new Gauge(this.about("streams_not_exported", "Streams left out by the cap on series."));
  /** Messages not yet read, by owned partition. */
  readonly lag = new Gauge(
    this.about("consumer_lag_messages", "Messages of an owned partition not yet read.", ["partition"]),
  );
  private readonly reloaded = new Gauge(
    this.about("config_last_reload_successful", "0 while the config file cannot be reloaded, and else 1."),
  );
  private readonly needRestart = new Gauge(
    this.about("config_restart_needed", "1 for a setting that has changed, and needs a restart.", ["setting"]),
  );
  private readonly unmetRules = new Gauge(
    this.about("rule_unmet", "1 for a limit rule that has met no driving, and else 0.", [
      "axis",
      "period",
      "vehicle",
      "context",
    ]),
  );
  private readonly unjudged = new Gauge(this.about("unjudged_vehicles", "Vehicles with driving that no limit judges."));
  private readonly fits = new Counter(this.about("fits_total", "Attempts at a fit, by how they ended.", ["result"]));
  private readonly alerts = new Counter(
    this.about("alerts_total", "Changes of verdict, by the new verdict.", ["verdict"]),
  );
  private readonly fitSeconds = new Histogram({
    ...this.about("fit_duration_seconds", "Time that a fit took."),
    buckets: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10],
  });

  constructor(
    private readonly latest: LatestResults,
    private readonly counters: Counters,
    private readonly config: Pick<Config, "maxSeries" | "minMeasured">,
    isReady: () => boolean,
  ) {
    const ready: Reading = ["ready", "1 while /readyz gives 200, and else 0.", () => Number(isReady())];
    const least: Reading = [
      "min_measured_ratio",
      "The share of the driving that within needs measured.",
      () => config.minMeasured,
    ];
    for (const [name, help, read] of [ready, least, ...PROCESS_GAUGES]) {
      new Gauge({
        ...this.about(name, help),
        collect(): void {
          this.set(read());
        },
      });
    }
    this.mirrorCount("process_cpu_seconds_total", "CPU time of all threads.", cpuSeconds);
    for (const [key, name, help] of COUNTED) this.mirrorCount(name, help, () => counters[key]);
    new Counter({
      ...this.about("cap_hits_total", "Times that a stated limit was hit.", ["cap"]),
      collect(): void {
        this.reset();
        for (const [cap, key] of Object.entries(CAPS)) this.inc({ cap }, counters[key]);
      },
    });
    this.reloaded.set(1);
    for (const result of ["done", "timeout", "failed"]) this.fits.inc({ result }, 0);
    for (const verdict of VERDICTS) this.alerts.inc({ verdict }, 0);
  }

  async render(): Promise<string[]> {
    const results = this.latest.byRisk();
    const { texts, shown } = await inTurns(renderStreams(results, this.config.maxSeries));
    if (shown < results.length) this.counters.overSeriesCap++;
    this.hidden.set(results.length - shown);
    for (const verdict of VERDICTS)
      this.streams.set({ verdict }, results.filter((each) => each.row.verdict === verdict).length);
    return [`${await this.registry.metrics()}\n`, ...texts];
  }

  countFit(result: FitResult, seconds: number): void {
    this.fits.inc({ result });
    if (result === "done") this.fitSeconds.observe(seconds);
  }

  /** A reload that failed says nothing of what needs a restart. */
  noteReload(isSuccessful: boolean, needRestart: string[] = []): void {
    this.reloaded.set(Number(isSuccessful));
    if (isSuccessful) this.needRestart.reset();
    for (const setting of needRestart) this.needRestart.set({ setting }, 1);
  }

  noteRules(rules: LimitRule[], unmet: LimitRule[], unjudgedVehicles: number): void {
    this.unjudged.set(unjudgedVehicles);
    this.unmetRules.reset();
    for (const rule of rules) {
      const { axis, period, vehicle = "", context = "" } = rule;
      this.unmetRules.set({ axis, period: period.label, vehicle, context }, Number(unmet.includes(rule)));
    }
  }

  countEvent(event: StreamEvent): void {
    if (event.type === "alert") this.alerts.inc({ verdict: event.verdict });
  }

  /** A counter whose total is kept elsewhere. */
  private mirrorCount(name: string, help: string, read: () => number): void {
    new Counter({
      ...this.about(name, help),
      collect(): void {
        this.reset();
        this.inc(read());
      },
    });
  }

  private about(name: string, help: string, labelNames: string[] = []) {
    return { name: `tailbound_${name}`, help, labelNames, registers: [this.registry] };
  }
}
