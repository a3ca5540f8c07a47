import { distance } from "fastest-levenshtein";
import { quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import { UNIT_SIGNS, unitOf } from "../model/axes.js";
import { fitsPattern, type LimitRule, ruleApplies } from "../model/limits.js";
import type { ModelSettings } from "../model/settings.js";
import type { StreamKey } from "../model/stream.js";

/** A rule that has met no driving, on some release. */
export interface UnmetRule {
  rule: LimitRule;
  reason: Reason;
}

const MOST_NAMED = 3;

/** A rule for all streams is met by the vehicles alone, as a pool of vehicles that are each within a limit is within it too. */
export const isUnder = (rule: LimitRule, stream: StreamKey): boolean =>
  (rule.context === undefined ? stream.vehicle !== null : (stream.group ?? undefined) === rule.vehicle) &&
  ruleApplies(rule, stream);

function nearestTo(wanted: string, names: Iterable<string>): string {
  const plain = wanted.replaceAll("*", "").toLowerCase();
  const ranked = Array.from(new Set(names), (name) => ({ name, edits: distance(plain, name.toLowerCase()) }));
  return ranked
    .sort((a, b) => a.edits - b.edits)
    .slice(0, MOST_NAMED)
    .map(({ name }) => quoted(name))
    .join(", ");
}

function hintFor(rule: LimitRule, streams: StreamKey[], { axes }: ModelSettings, unread: string[]): string {
  if (!axes.includes(rule.axis)) return "Its axis is watched only after a restart.";
  const hasVehicles = streams.some(({ vehicle }) => vehicle !== null && fitsPattern(vehicle, rule.vehicle ?? "*"));
  const kind = rule.context === undefined || (rule.vehicle && !hasVehicles) ? "vehicle" : "context";
  const nearest = nearestTo(
    rule[kind] ?? "",
    streams.flatMap((stream) => stream[kind] ?? []),
  );
  if (nearest !== "") return `The nearest ${kind}s in the data: ${nearest}.`;
  const columns =
    unread.length > 0
      ? ` Columns that were not read: ${nearestTo(kind, unread)}; map one under fields in the config file.`
      : "";
  return `The data have no ${kind}s.${columns}`;
}

/** The rules that no stream is under. One release's driving does not meet a rule for another. `unread` are the input's unused columns. */
export function unmetRules(streams: StreamKey[], settings: ModelSettings, unread: string[] = []): UnmetRule[] {
  return settings.limits.flatMap((rule) => {
    const [wanted, met] = [new Set<string | null>(), new Set<string | null>()];
    for (const stream of streams) {
      if (met.has(stream.release)) continue;
      if (isUnder(rule, stream)) met.add(stream.release);
      else if (rule.vehicle === undefined || fitsPattern(stream.vehicle ?? "", rule.vehicle))
        wanted.add(stream.release);
    }
    const lacking = [...wanted].filter((release) => !met.has(release));
    if (met.size > 0 && lacking.length === 0) return [];
    const names = lacking.slice(0, MOST_NAMED).map((release) => (release === null ? "(none)" : quoted(release)));
    const where = met.size > 0 ? ` on the release ${names.join(", ")}` : "";
    const scope =
      [rule.vehicle, rule.context].flatMap((name) => (name === undefined ? [] : quoted(name))).join(" in ") ||
      quoted("*");
    const size = rule.size + UNIT_SIGNS[unitOf(rule.axis, settings.extraAxes)];
    const own = streams.filter(({ release }) => !met.has(release));
    const message = `The ${rule.axis} limit of ${size} for ${scope} has met no driving${where}. ${hintFor(rule, own, settings, unread)}`;
    return { rule, reason: { code: "rule-unmet", message } };
  });
}
