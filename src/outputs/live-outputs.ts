import type { Config } from "../config/catalogue.js";
import { secretOf } from "../config/secrets.js";
import type { FitDiagnostics } from "../estimators/diagnostics.js";
import type { Member } from "../kafka/members.js";
import type { Logger } from "../log.js";
import type { Counters } from "../model/counters.js";
import type { ModelSettings } from "../model/settings.js";
import { type StreamEvent, type StreamKey, streamId } from "../model/stream.js";
import type { StoredResult, VerdictStore } from "../verdicts/verdict-store.js";
import { type LoggedAlert, withoutPositions } from "./alert-log.js";
import { LatestResults } from "./latest-results.js";
import { Metrics } from "./metrics.js";
import { Credentials } from "./page/credentials.js";
import { LiveView } from "./page/live-view.js";
import { OtherInstances } from "./page/other-instances.js";
import { ownAddress } from "./page/own-address.js";
import { type Holdings, OwnPart } from "./page/part.js";
import { partRoutes } from "./page/remote-part.js";
import { fleetRoutes, pageRoutes } from "./page/routes.js";
import { RuleWatch } from "./rule-watch.js";
import { jsonList, METRICS_ONLY, type RunningServer, serve } from "./server.js";

/** How `compare` would be given the same input. */
function comparedInput({ input, brokers, topic, truthTopic, estimateTopic }: Config): string[] {
  if (brokers === undefined || input !== undefined) return [input && input !== "-" ? input : "RECORDING"];
  const topics = topic
    ? ["--topic", topic]
    : ["--truth-topic", truthTopic ?? "", "--estimate-topic", estimateTopic ?? ""];
  return ["--brokers", String(brokers), ...topics];
}

/** What a running instance serves: its latest results, as a page, an API and metrics. */
export class LiveOutputs {
  readonly latest: LatestResults;
  readonly metrics: Metrics;
  readonly rules: RuleWatch;
  /** For each partition, what works out the plots of its streams. */
  readonly diagnosers = new Map<number, (stream: StreamKey) => Promise<FitDiagnostics | null>>();
  /** Whether the source is being read. */
  isReady: () => boolean = () => false;
  /** Any source but Kafka is one partition. */
  holdings: () => Holdings = () =>
    this.isReady() ? { partitions: 1, assigned: [0], current: [0] } : { partitions: 0, assigned: [], current: [] };
  private listening: { server: RunningServer; credentials: Credentials } | undefined;
  private others: OtherInstances | undefined;
  private hasJoined = false;

  constructor(
    private readonly config: Config,
    settings: ModelSettings,
    counters: Counters,
    private readonly log: Logger,
  ) {
    this.latest = new LatestResults(({ vehicle }) => {
      if (counters.splitVehicles++ % 1000 === 0)
        log.warn({ vehicle }, "a vehicle is in several partitions; key its messages by vehicle");
    });
    this.metrics = new Metrics(this.latest, counters, config, () => this.isReady());
    this.rules = new RuleWatch(settings, this.metrics, log);
  }

  /** Starts the server, and gives its address. */
  async listen(): Promise<string> {
    const { config, latest, metrics, log } = this;
    const token = secretOf(config, "token");
    const credentials = new Credentials(token);
    const own = new OwnPart(
      latest,
      () => this.holdings(),
      async ({ result, row }) => this.diagnosers.get(row.partition)?.(result) ?? null,
    );
    const hasGroup = config.brokers !== undefined && config.input === undefined;
    const self = { part: own, assigned: [] };
    const input = comparedInput(config);
    const fleet = new LiveView(
      "fleet",
      async () => [self, ...((await this.others?.find()) ?? [])],
      this.rules.doubtsOn,
      input,
    );
    this.rules.follow(async () => {
      const { rows, missing } = await fleet.listing();
      return { rows, isWhole: missing.length === 0 };
    });
    const server = await serve(
      {
        ...pageRoutes(new LiveView("instance", async () => [self], this.rules.doubtsOn, input), hasGroup),
        ...fleetRoutes(fleet, own),
        ...partRoutes(own, credentials),
        "/metrics": async () => ({ type: metrics.contentType, body: await metrics.render() }),
        "/healthz": () => ({ body: "ok\n" }),
        "/readyz": () => (this.isReady() ? { body: "ok\n" } : { status: 503, body: "not ready\n" }),
        "/api/streams": () =>
          jsonList(
            "streams",
            Array.from(latest.results.values(), ({ stored }) => stored.text),
          ),
      },
      {
        token,
        pass: credentials.passFor(credentials.id),
        host: config.host,
        openToAnyone: config.openToAnyone,
        allowedHosts: [
          ...(config.allowHost ?? []),
          ...(config.advertise ? [config.advertise.replace(/:\d+$/, "")] : []),
        ],
        port: config.port,
        onError: (err) => log.error({ err }, "a request failed"),
      },
    );
    this.listening = { server, credentials };
    log.info({ url: server.url }, "listening");
    if (server.isMetricsOnly) log.warn(METRICS_ONLY);
    return server.url;
  }

  /** Brings a group's other instances into the fleet's view, and gives what this one must announce to them. */
  async joinGroup(group: string, broker: string, describe: () => Promise<Member[]>): Promise<Buffer> {
    if (this.listening === undefined) throw new Error("An instance listens before it joins its group.");
    const { server, credentials } = this.listening;
    const address = this.config.advertise ?? (await ownAddress(server.bound, broker));
    this.hasJoined = true;
    // With no token, any member can sign any address. This one still announces its own, so that others can say why it refuses.
    if (!server.isMetricsOnly) {
      const asksAnyHost = credentials.hasToken || Boolean(this.config.openToAnyone);
      this.others = new OtherInstances(group, credentials, describe, asksAnyHost);
      this.log.info({ address }, "other instances will ask for this one's streams here");
    }
    return credentials.announce(group, new URL(`http://${address}`).origin);
  }

  publish(event: StreamEvent, stored: StoredResult | undefined, partition: number): void {
    if (event.type === "bound" && event.trigger === "retired") this.latest.drop(streamId(event), partition);
    else if (event.type === "bound") this.latest.post(event, stored as StoredResult, partition);
    else if (event.type === "alert") this.latest.announce([{ at: Date.now(), alert: event }]);
    this.metrics.countEvent(event);
  }

  /** Takes the alerts of earlier runs. */
  recall(alerts: LoggedAlert[]): void {
    const current = alerts.filter(({ alert }) => alert.type === "alert" && alert.account !== undefined);
    this.latest.announce(this.config.positions === "drop" ? current.map(withoutPositions) : current);
  }

  /** Replaces what was shown of a partition. */
  showRestored({ latest }: VerdictStore, partition: number): void {
    for (const id of this.latest.results.keys()) if (!latest.has(id)) this.latest.drop(id, partition);
    for (const stored of latest.values()) this.latest.post(JSON.parse(stored.text), stored, partition);
  }

  dropPartition(partition: number): void {
    this.diagnosers.delete(partition);
    this.latest.dropPartition(partition);
    this.metrics.lag.remove({ partition });
  }

  close(): void {
    // An input may end before the next check.
    if (!this.hasJoined) this.rules.check(Array.from(this.latest.results.values(), ({ row }) => row));
    this.rules.close();
    this.listening?.server.close();
  }
}
