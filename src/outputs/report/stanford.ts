import { type Run, sampleExcursion } from "../../model/run.js";
import type { ModelSettings } from "../../model/settings.js";
import type { Excursion } from "../../model/stream.js";
import type { Point, Series } from "../view/chart-data.js";
import { type Html, html } from "../view/html.js";
import { count, excursionText, limitText, sized } from "../words.js";
import { svgChart } from "./svg-chart.js";

/** One point stands for all the samples in a cell, of which so many go to a power of ten. */
const CELLS_A_DECADE = 24;
// In metres. What lies beyond is drawn at the edge.
const SMALLEST = 1e-3;
const LARGEST = 1e5;
/** A claim is worked back from a ratio, which may move its last digit. */
const ROUNDING = 1 + 1e-12;

const drawn = (size: number): number => Math.max(SMALLEST, Math.min(LARGEST, size));
const cellOf = (size: number): number => Math.floor(CELLS_A_DECADE * Math.log10(drawn(size) / SMALLEST));

/** Samples with a protection level. Hazardous and unavailable ones are counted only where there is a horizontal limit. */
export type StanfordCounts = Record<"samples" | "misleading" | "hazardous" | "unavailable", number>;

/** Each horizontal error against the protection level that the vehicle stated with it. */
export class StanfordDiagram {
  readonly counts: StanfordCounts = { samples: 0, misleading: 0, hazardous: 0, unavailable: 0 };
  private readonly cells = { held: new Map<number, Point>(), misleading: new Map<number, Point>() };
  private worst: { ratio: number; claim: number; excursion: Excursion } | null = null;
  /** The alert limit: the lowest on the horizontal error that holds for every vehicle. */
  private readonly limit: number;

  constructor({ limits }: ModelSettings) {
    const general = limits.filter(({ axis, vehicle, context }) => axis === "horizontal" && !vehicle && !context);
    this.limit = Math.min(...general.map(({ size }) => size));
  }

  add({ samples, from, to, validity }: Run): void {
    const { horizontal, "protection-level": ratios } = samples.errors;
    const { counts, limit } = this;
    for (let i = from; validity === "valid" && ratios && i < to; i++) {
      if (Number.isNaN(ratios[i])) continue;
      counts.samples++;
      const [error, ratio] = [Math.abs(horizontal[i]), ratios[i]];
      if (ratio === 0) continue;
      // Only a claim of zero puts an error that has not diverged above every ratio.
      const claim = ratio === Number.MAX_VALUE && error < ratio ? 0 : error / ratio;
      if (claim > limit * ROUNDING) counts.unavailable++;
      else if (ratio > 1 && error > limit) counts.hazardous++;
      if (ratio > 1) counts.misleading++;
      this.cells[ratio > 1 ? "misleading" : "held"].set(1000 * cellOf(error) + cellOf(claim), [
        drawn(error),
        drawn(claim),
      ]);
      if (ratio > (this.worst?.ratio ?? 0))
        this.worst = { ratio, claim, excursion: sampleExcursion(samples, i, error) };
    }
  }

  render(): Html {
    const { counts, worst, limit, cells } = this;
    if (worst === null) return html``;
    const sizes = [...cells.held.values(), ...cells.misleading.values()].flat() as number[];
    const hasLimit = limit < Infinity;
    const [least, most] = [Math.min, Math.max].map((pick) =>
      sizes.reduce((a, b) => pick(a, b), hasLimit ? limit : sizes[0]),
    );
    // Every region is drawn, though it may be empty.
    const [low, high] = hasLimit ? [Math.min(least, limit / 10), Math.max(most, 10 * limit)] : [least, most];
    const between = (from: number, to: number, share: number): number => from * (to / from) ** share;
    const under = (share: number): number => between(low, hasLimit ? limit : high, share);
    const over = (share: number): number => between(limit, high, share);
    const regions: Point[] = [
      [under(0.2), under(0.75), "normal"],
      [under(0.75), under(0.1), "misleading"],
    ];
    if (hasLimit) regions.push([over(0.5), under(0.4), "hazardous"], [under(0.5), over(0.4), "unavailable"]);
    const limitLines: Point[] = [
      [low, limit],
      [high, limit],
      [limit, null],
      [limit, low],
      [limit, high],
    ];
    const series: Series[] = [
      { label: "held", kind: "observed", points: [...cells.held.values()] },
      { label: "misleading", kind: "over", points: [...cells.misleading.values()] },
      { label: "largest ratio", kind: "mark", points: [[drawn(worst.excursion.error), drawn(worst.claim)]] },
      {
        label: "error = protection level",
        kind: "guide",
        points: [low, high].map((size) => [size, size]),
      },
      { label: `alert limit of ${limitText(limit, "m")}`, kind: "limit", points: hasLimit ? limitLines : [] },
      { label: "", kind: "label", points: regions },
    ];
    const ofLimit = (value: number): string => (hasLimit ? count(value) : "needs a horizontal limit");
    const rows = [
      ["Samples with a protection level", count(counts.samples)],
      ["Misleading: the error is over the protection level", count(counts.misleading)],
      ["Hazardous: it is over the alert limit too, while the protection level is under", ofLimit(counts.hazardous)],
      ["Unavailable: the protection level is over the alert limit", ofLimit(counts.unavailable)],
    ];
    const note = "Points under the diagonal are errors larger than the vehicle promised. Nearby samples share a point.";
    return html`<section id="stanford"><h2>Stanford diagram <span class="quiet">does the protection level hold?</span></h2>
      <p class="lead">The largest ratio is ${worst.claim === 0 ? "infinite" : sized(worst.ratio, "ratio")}, by ${worst.excursion.vehicle}: an error of ${excursionText(worst.excursion, "m")}, against a protection level of ${sized(worst.claim, "m")}.</p>
      ${svgChart({ title: "Errors against protection levels.", note, x: { label: "horizontal error (m)", log: true }, y: { label: "protection level (m)", log: true }, series })}
      <table><tbody>${rows.map(([label, value]) => html`<tr><th scope="row">${label}</th><td class="number">${value}</td></tr>`)}</tbody></table></section>`;
  }
}
