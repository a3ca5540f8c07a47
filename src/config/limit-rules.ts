import { z } from "zod";
import { InputError, quoted } from "../errors.js";
import { type Axis, type AxisRow, axisRow, boxOf } from "../model/axes.js";
import { type LimitRule, type RuleScope, sameSpan } from "../model/limits.js";
import type { ModelSettings } from "../model/settings.js";
import type { Span } from "../model/span.js";
import { askedAxes, axisName, type extraAxes, extraRowsOf, knownAxis } from "./axes.js";
import { axisOfLimit, type LimitSize, parseSize, writtenLimit } from "./limit-size.js";
import { oneOf, period, text } from "./values.js";

const rule = z
  .strictObject(
    {
      limit: writtenLimit,
      axis: axisName.optional(),
      period: period.optional(),
      context: text.optional(),
      vehicle: text.optional(),
      counts: oneOf(["samples", "excursions"]).optional(),
    },
    { error: "a rule with limit, and any of axis, period, context, vehicle and counts" },
  )

  .refine(({ limit, axis, period, counts }) => limit !== "none" || (axis ?? period ?? counts) === undefined, {
    error: "no axis, period or counts beside limit: none, since it is about whole vehicles or contexts",
  });

export const writtenRules = z.array(rule, { error: "a list of rules" });

type WrittenRule = z.infer<typeof rule>;

/** Where `limit` or `limits` was set, and what `axis` is there, before a flag or a variable overrides it. */
export interface LimitSource {
  place: string;
  axis?: Axis[];
}

export type LimitSources = Partial<Record<"limit" | "limits", LimitSource>>;

interface LimitSettings {
  axis?: Axis[];
  peerGroups?: string[];
  extraAxes?: z.infer<typeof extraAxes>;
  limit?: WrittenRule["limit"];
  limits?: WrittenRule[];
  limitSources?: LimitSources;
}

function rulesWithSources({ axis, limit, limits = [], limitSources }: LimitSettings) {
  const sourceOf = (key: keyof LimitSources): LimitSource => limitSources?.[key] ?? { place: key, axis };
  const listed = sourceOf("limits");
  const all = limits.map((rule, i) => ({ rule, source: { ...listed, place: `${listed.place}[${i}]` } }));
  return limit === undefined ? all : [...all, { rule: { limit } as WrittenRule, source: sourceOf("limit") }];
}

/** The rules that have a size, each on its axis. */
function sizedRules(config: LimitSettings, extra: AxisRow[]) {
  const written = rulesWithSources(config).filter(({ rule }) => rule.limit !== "none");
  const named = written.flatMap(({ rule: { axis }, source }) =>
    axis === undefined ? [] : knownAxis(axis, extra, `${source.place}.axis`),
  );
  return written.map(({ rule: { limit, axis: own, ...rest }, source }) => {
    const found = parseSize(limit) as LimitSize;
    const axis = axisOfLimit(found, { own, asked: askedAxes(source.axis, extra), named, extra }, source.place);
    return { size: found.size, axis, ...rest, place: source.place };
  });
}

/** The axes to watch: those asked for, any that a limit is on, and those of their boxes. */
export function axesOf(config: LimitSettings): Pick<ModelSettings, "axes" | "extraAxes"> {
  const extra = extraRowsOf(config.extraAxes);
  const ruled = sizedRules(config, extra).map(({ axis }) => axis);
  const named = [...askedAxes(config.axis, extra), ...ruled];
  const parts = named.flatMap((axis) => Object.keys(boxOf(axis, extra) ?? {}));
  return { axes: [...new Set([...named, ...parts])], extraAxes: extra };
}

/** Fills in what the rules leave out: the period, the axis, counting samples, and an axis's own limit. */
export function limitsOf(config: LimitSettings, firstPeriod: Span): LimitRule[] {
  const { axes, extraAxes } = axesOf(config);
  for (const { rule, source } of rulesWithSources(config))
    if (rule.context !== undefined && rule.vehicle !== undefined && !config.peerGroups?.includes(rule.vehicle))
      throw new InputError(
        `${source.place}: a rule with a vehicle and a context is for a group's pooled stream. Add ${quoted(rule.vehicle)} to peer-groups.`,
      );
  const rules: LimitRule[] = [];
  for (const { place, ...given } of sizedRules(config, extraAxes)) {
    const { size, axis, period = firstPeriod, counts = "samples", ...scope } = given;
    if (rules.some((other) => other.axis === axis && sameSpan(other.period, period) && other.counts !== counts))
      throw new InputError(`${place}: expected all ${axis} limits on ${period.label} to count the same thing.`);
    rules.push({ size, axis, period, counts, ...scope });
  }
  const defaults = axes.flatMap((axis): LimitRule[] => {
    const { limit: size, box } = axisRow(axis, extraAxes) ?? {};
    // A box that a rule gives to a context is meant for that kind of road, and not for all.
    const isRuled = rules.some(
      (rule) => rule.axis === axis && (rule.context === undefined ? rule.vehicle === undefined : box),
    );
    return size === undefined || isRuled
      ? []
      : [{ size, axis, period: firstPeriod, counts: "samples", isDefault: true }];
  });
  return [...rules, ...defaults];
}

export const unlimitedOf = (config: LimitSettings): RuleScope[] =>
  rulesWithSources(config).flatMap(({ rule: { limit, ...scope } }) => (limit === "none" ? scope : []));
