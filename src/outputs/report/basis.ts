import { UNIT_SIGNS } from "../../model/axes.js";
import { CONDITION_NAMES, CONDITIONS, type Conditions, type StreamResult } from "../../model/stream.js";
import { type Html, html } from "../view/html.js";
import { count, driven, tallyText } from "../words.js";

/** A limit, as the record of the settings has it. */
interface WrittenLimit {
  limit: number | "none";
  period: string;
  axis: string;
  counts?: string;
  vehicle?: string;
  context?: string;
}

const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** An axis may have fewer valid samples than another, so this is of the one with most. */
function drivingText(own: StreamResult[]): string {
  const totals = [...new Set(own.map(({ axis }) => axis))].map((axis) => {
    const onAxis = own.filter((stream) => stream.axis === axis);
    const sum = (key: "samples" | "drivingSeconds" | "drivenMeters"): number =>
      onAxis.reduce((total, stream) => total + (stream[key] ?? 0), 0);
    return {
      ...onAxis[0],
      samples: sum("samples"),
      drivingSeconds: sum("drivingSeconds") || null,
      drivenMeters: sum("drivenMeters") || null,
    };
  });
  const [most] = totals.sort((a, b) => b.samples - a.samples);
  if (most === undefined) return "None.";
  const vehicles = counted(new Set(own.map(({ vehicle }) => vehicle)).size, "vehicle");
  return `${vehicles}, ${counted(most.samples, "sample")}${most.drivingSeconds === null ? "" : `, ${driven(most)}`}`;
}

function limitText(rule: WrittenLimit, streams: StreamResult[]): string {
  const unit = streams.find(({ axis }) => axis === rule.axis)?.unit;
  const scope = `${rule.vehicle ? `, for ${rule.vehicle}` : ""}${rule.context ? `, in ${rule.context}` : ""}`;
  if (rule.limit === "none") return `No limit is meant${scope}`;
  const what = rule.counts === "excursions" ? "excursion" : "sample";
  // A limit is a requirement, so it is not rounded.
  const size = rule.limit + (unit ? UNIT_SIGNS[unit] : "");
  return `${rule.axis}: at most one ${what} over ${size} in ${rule.period}${scope}`;
}

export function basisSection(
  streams: StreamResult[],
  settings: Record<string, unknown>,
  conditions: Conditions | null,
): Html {
  const own = streams.filter(({ vehicle }) => vehicle !== null);
  const limits = (settings.limits as WrittenLimit[]).map((rule) => html`<div>${limitText(rule, streams)}</div>`);
  const confidence = Number((100 * Number(settings.confidence)).toPrecision(6));
  const rows: [string, Html | string][] = [
    ...CONDITION_NAMES.flatMap((name): [string, string][] =>
      conditions
        ? [
            [
              name[0].toUpperCase() + name.slice(1),
              `${conditions[name] ? "✔ Holds" : "✖ Not shown"}: ${CONDITIONS[name]}.`,
            ],
          ]
        : [],
    ),
    ["Driving", drivingText(own)],
    ["Limits", limits.length > 0 ? html`${limits}` : "None"],
    ["Periods", (settings.period as string[]).join(", ")],
    ["Method", `${settings.method}, at ${confidence}% confidence for each stream`],
    ["Vehicles' streams", tallyText(own)],
    ["Pooled streams", tallyText(streams.filter(({ vehicle }) => vehicle === null)) || "None"],
  ];
  return html`<section id="basis" class="static"><h2>What the verdict rests on</h2><table class="facts"><tbody>${rows.map(
    ([label, value]) => html`<tr><th scope="row">${label}</th><td class="text">${value}</td></tr>`,
  )}</tbody></table></section>`;
}
