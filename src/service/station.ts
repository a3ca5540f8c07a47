import type { Config } from "../config/catalogue.js";
import { secretOf } from "../config/secrets.js";
import { Pipeline } from "../operators/pipeline.js";
import { FitPool } from "../operators/refit/fit-pool.js";
import type { ModelSettings } from "../operators/settings.js";
import { resultOf, type StreamEvent } from "../operators/stream.js";
import { Board } from "../outputs/board.js";
import { createLogger, type Logger } from "../outputs/log.js";
import { Metrics } from "../outputs/metrics.js";
import { pageRoutes } from "../outputs/page/routes.js";
import { json, type RunningServer, serve } from "../outputs/server.js";
import { Tally } from "../tally.js";

export interface PipelineWiring {
  partition: number;
  /** A live source does not wait long for a slow fit. */
  live: boolean;
  isWhole?: boolean;
  onEvent(event: StreamEvent): void;
}

/** What `run` and `demo` share, whatever their source: the workers, the board, the metrics and the server. */
export class Station {
  readonly log: Logger;
  readonly tally = new Tally();
  readonly board = new Board(({ vehicle }) => {
    if (this.tally.splitVehicles++ % 1000 === 0)
      this.log.warn({ vehicle }, "a vehicle is in several partitions; key its messages by vehicle");
  });
  readonly metrics: Metrics;
  /** Whether the source is being read. */
  isReady: () => boolean = () => false;
  private readonly pool: FitPool;
  private readonly pipelines = new Map<number, Pipeline>();
  private server: RunningServer | undefined;

  constructor(
    private readonly config: Config,
    readonly settings: ModelSettings,
  ) {
    this.log = createLogger(config.logLevel);
    this.metrics = new Metrics(this.board, this.tally, config.maxSeries);
    this.pool = new FitPool({
      workers: config.workers,
      deadlineSeconds: config.fitDeadline,
      onFit: (result, seconds) => {
        this.metrics.countFit(result, seconds);
        if (result !== "done") this.log.warn({ result }, "a fit did not finish");
      },
    });
  }

  /** Starts the server, and gives its address. */
  async listen(): Promise<string> {
    this.server = await serve(
      {
        ...pageRoutes(this.board, async ({ result, partition }) => {
          const job = this.pipelines.get(partition)?.currentJob(result);
          return job ? this.pool.portray(job) : null;
        }),
        "/metrics": async () => ({ type: this.metrics.contentType, body: await this.metrics.render() }),
        "/healthz": () => ({ body: "ok\n" }),
        "/readyz": () => (this.isReady() ? { body: "ok\n" } : { status: 503, body: "not ready\n" }),
        "/api/streams": () => json({ streams: this.board.results() }),
      },
      {
        token: secretOf(this.config, "token"),
        host: this.config.host,
        port: this.config.port,
        onError: (err) => this.log.error({ err }, "a request failed"),
      },
    );
    this.log.info({ url: this.server.url }, "listening");
    return this.server.url;
  }

  openPipeline({ partition, live, isWhole, onEvent }: PipelineWiring): Pipeline {
    const pipeline = new Pipeline(this.settings, {
      fit: (job) => this.pool.fit(job),
      tally: this.tally,
      isWhole,
      patienceMs: live ? this.config.fitPatience * 1000 : Infinity,
      onEvent: (event) => {
        if (event.type === "bound") this.board.post(resultOf(event), partition);
        else this.board.announce(event);
        this.metrics.countEvent(event);
        onEvent(event);
      },
    });
    this.pipelines.set(partition, pipeline);
    return pipeline;
  }

  showRestored({ ledger }: Pipeline, partition: number): void {
    for (const { updated, ...result } of ledger.latest.values()) this.board.post(result, partition, updated);
  }

  dropPartition(partition: number): void {
    this.pipelines.delete(partition);
    this.board.dropPartition(partition);
    this.metrics.lag.remove({ partition });
  }

  async close(): Promise<void> {
    this.server?.close();
    await this.pool.close();
  }
}
