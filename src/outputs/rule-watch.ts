import type { Logger } from "pino";
import type { ModelSettings, Rules } from "../model/settings.js";
import { type UnmetRule, unmetRules } from "../verdicts/rules-met.js";
import type { Metrics } from "./metrics.js";
import type { StreamRow } from "./view/rows.js";

const CHECK_EVERY_MS = 2000;
/** A check reads every stream, so a large fleet is checked less often. */
const CHECK_MS_A_STREAM = 2;
const MOST_LOGGED = 5;

/** Says, in the log and the metrics, which rules have met no driving and which vehicles no rule judges. */
export class RuleWatch {
  private logged = "[]";
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private settings: ModelSettings,
    private readonly metrics: Metrics,
    private readonly log: Logger,
  ) {}

  /** The sentences that stand in the way of `within` for some streams together. */
  readonly doubtsOn = (rows: StreamRow[], unmet = this.unmetBy(rows)): string[] => [
    ...unmet.map(({ reason }) => reason.message),
    ...new Set(rows.flatMap(({ unjudged }) => unjudged ?? [])),
  ];

  setRules(rules: Rules): void {
    this.settings = { ...this.settings, ...rules };
    this.logged = this.logged === "[]" ? "[]" : "";
  }

  /** Checks the rows that `gather` gives, again and again. */
  follow(gather: () => Promise<{ rows: StreamRow[]; isWhole: boolean }>): void {
    const nothing = { rows: [], isWhole: true };
    const next = async (): Promise<void> => {
      const { rows, isWhole } = this.canMiss ? await gather().catch(() => nothing) : nothing;
      if (this.isClosed) return;
      this.check(rows, isWhole);
      this.timer = setTimeout(next, Math.max(CHECK_EVERY_MS, CHECK_MS_A_STREAM * rows.length)).unref();
    };
    void next();
  }

  /** `isWhole` says that the rows are of every partition. */
  check(rows: StreamRow[], isWhole = true): void {
    const unmet = this.unmetBy(rows);
    const isKnown = rows.length > 0;
    const unjudged = new Set(rows.flatMap(({ vehicle, unjudged }) => (unjudged ? [vehicle] : [])));
    this.metrics.noteRules(
      isKnown && this.canMiss ? this.settings.limits : [],
      unmet.map(({ rule }) => rule),
      unjudged.size,
    );
    // A rule may have met its driving in another partition. The alert takes the least over all instances; a log cannot.
    const certain = isWhole ? unmet : [];
    const doubts = this.doubtsOn(rows, certain).slice(0, certain.length + MOST_LOGGED);
    if (!isWhole && doubts.length === 0) return;
    if (JSON.stringify(doubts) === this.logged || (this.canMiss && !isKnown)) return;
    this.logged = JSON.stringify(doubts);
    if (doubts.length > 0)
      this.log.warn({ doubts, vehicles: unjudged.size }, "some limits judge nothing, or some driving has no limit");
    else this.log.info("every limit has met driving, and every vehicle a limit");
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  /** A rule for all vehicles, on an axis that is watched, meets every one. */
  private get canMiss(): boolean {
    const { limits, axes } = this.settings;
    return limits.some(({ vehicle, context, axis }) => (vehicle ?? context) !== undefined || !axes.includes(axis));
  }

  private unmetBy(rows: StreamRow[]): UnmetRule[] {
    return this.canMiss && rows.length > 0 ? unmetRules(rows, this.settings) : [];
  }
}
