// A rollout at a glance: which release each vehicle runs, and the releases side by side.

import { byName } from "../../model/lists.js";
import { isAlarming, type StreamResult, streamId } from "../../model/stream.js";
import type { Steps } from "../../state/steps.js";
import { count, duration, sized } from "../words.js";
import { type Html, html } from "./html.js";
import { rowOf, type StreamRow, visit } from "./rows.js";

/** In seconds. A vehicle has left a release whose samples stopped coming, or being stamped, this long before another's. */
const LEFT_BY_ARRIVAL = 5;
const LEFT_BY_STAMP = 120;
const MOST_LINKS = 5;

export interface ReleaseRow extends Pick<StreamRow, "axis" | "unit" | "percentiles" | "largest"> {
  release: string;
  /** Those that run it. */
  vehicles: number;
  drivingSeconds: number;
  /** Streams that are past a limit or at risk, or were when their vehicles left it. */
  alarms: { id: string; name: string }[];
  /** What would compare it with the release that has driven most. */
  command: string | null;
}

const isNewer = (a: StreamRow, b: StreamRow): boolean =>
  (b.age ?? 0) - (a.age ?? 0) >= LEFT_BY_ARRIVAL ||
  ((a.age ?? 0) - (b.age ?? 0) < LEFT_BY_ARRIVAL && (a.time ?? 0) - (b.time ?? Infinity) > LEFT_BY_STAMP);

/** Sets `nowOn` in the rows of releases that their vehicles have left. */
export function* markLeft(rows: StreamRow[]): Steps {
  const own = rows.filter(({ vehicle, release }) => vehicle !== null && release !== null);
  const newest = new Map<string | null, StreamRow>();
  yield* visit(own, (row) => {
    const before = newest.get(row.vehicle);
    if (before === undefined || isNewer(row, before)) newest.set(row.vehicle, row);
  });
  yield* visit(own, (row) => {
    const running = newest.get(row.vehicle) as StreamRow;
    if (running.release !== row.release && isNewer(running, row)) row.nowOn = running.release as string;
  });
}

const inShell = (word: string): string => (/^[\w.,:/+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function releaseRow(release: string, rows: StreamRow[], ended: StreamResult[], axis: string): ReleaseRow {
  const left = ended.filter((each) => each.release === release && each.vehicle !== null).map(rowOf);
  const own = rows.filter((row) => row.vehicle !== null && row.axis === axis);
  const known = [...own, ...left.filter((row) => row.axis === axis)];
  const pool = rows.find((row) => row.axis === axis && (row.vehicle ?? row.context ?? row.group) === null);
  const whole = pool ?? (known.length === 1 ? known[0] : undefined);
  const alarms = [...rows.filter(({ vehicle, verdict }) => vehicle !== null && isAlarming(verdict)), ...left];
  return {
    release,
    axis,
    unit: known[0]?.unit ?? "m",
    vehicles: own.filter(({ nowOn }) => nowOn === undefined).length,
    drivingSeconds: Math.max(
      pool?.drivingSeconds ?? 0,
      known.reduce((total, row) => total + (row.drivingSeconds ?? 0), 0),
    ),
    percentiles: whole?.percentiles ?? null,
    largest: known.reduce((most, { largest }) => Math.max(most ?? 0, largest ?? 0), pool?.largest ?? null),
    alarms: alarms.slice(0, MOST_LINKS).map((row) => ({ id: streamId(row), name: `${row.vehicle}, ${row.axis}` })),
    command: null,
  };
}

/** A row for each release, on the first axis that has a limit. `input` is what `compare` is to read. */
export function* releasesOf(rows: StreamRow[], ended: StreamResult[], input: string[]): Steps<ReleaseRow[]> {
  const byRelease = new Map<string | null, StreamRow[]>(ended.map(({ release }) => [release, []]));
  yield* visit(rows, (row) => byRelease.get(row.release)?.push(row) ?? byRelease.set(row.release, [row]));
  const { axis } = rows.find(({ limit }) => limit !== null) ?? rows[0] ?? { axis: "" };
  const releases: ReleaseRow[] = [];
  for (const [release, own] of byRelease) {
    if (release !== null) releases.push(releaseRow(release, own, ended, axis));
    yield;
  }
  const [baseline, ...others] = releases.toSorted((a, b) => b.drivingSeconds - a.drivingSeconds);
  for (const each of others)
    each.command = ["tailbound", "compare", ...input, "--baseline", baseline.release, "--candidate", each.release]
      .map(inShell)
      .join(" ");
  return releases.sort((a, b) => byName(a.release, b.release));
}

export function releaseTable(releases: ReleaseRow[], addressOf: (id: string) => string): Html {
  const rows = releases.map(({ release, vehicles, drivingSeconds, percentiles, largest, unit, alarms, command }) => {
    const size = (value: number | null = null): string => sized(value, unit);
    return html`<tbody><tr><th scope="row">${release}</th><td class="number">${count(vehicles)}</td><td class="number">${duration(drivingSeconds)}</td>
      <td class="number wide">${size(percentiles?.p50)}</td><td class="number">${size(percentiles?.p95)}</td><td class="number wide">${size(percentiles?.p99)}</td><td class="number">${size(largest)}</td></tr>
      ${alarms.length > 0 && html`<tr><td colspan="7"><strong class="exceeded">Alarms:</strong> ${alarms.map(({ id, name }) => html`<a href="${addressOf(id)}">${name}</a> `)}</td></tr>`}
      ${command !== null && html`<tr><td colspan="7" class="quiet">To decide if it is worse: <code>${command}</code></td></tr>`}</tbody>`;
  });
  return html`<h2>Releases <span class="quiet">${releases[0]?.axis} errors</span></h2>
    <table class="results"><thead><tr><th>Release</th><th class="number">Vehicles</th><th class="number">Driving</th>
    <th class="number wide">Half under</th><th class="number">95% under</th><th class="number wide">99% under</th><th class="number">Largest</th></tr></thead>${rows}</table>`;
}
