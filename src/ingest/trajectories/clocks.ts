import { InputError } from "../../errors.js";
import { YEAR_2000 } from "../../model/span.js";
import { epochSeconds } from "../decode/time.js";
import { DAY, WEEK } from "../decode/time-scales.js";
import { TIME_UNITS } from "../decode/units.js";
import { briskSpeed, indicesOf, only, placeWidth, usualStep } from "./motion.js";
import { GPS_EPOCH, type Reading } from "./reading.js";

/** In seconds: the steps that a recording of poses may have. */
const [SHORTEST_STEP, LONGEST_STEP] = [2e-4, 900];
/** In metres a second. A vehicle whose milliseconds are taken for seconds stays under this. */
const CRAWL = 0.2;

export const BY_ORDER = "If both files have the same rows, --time-unit none with --rate pairs them by order.";

const middleOf = (times: Float64Array): number =>
  times.subarray(times.length >> 1).find(Number.isFinite) ?? times.find(Number.isFinite) ?? Number.NaN;
const isDated = ({ times }: Reading): boolean => middleOf(times) >= YEAR_2000;
const mapped = (poses: Reading, change: (time: number) => number): Reading => ({
  ...poses,
  times: poses.times.map(change),
});

/** Whether the times are bare numbers that are no epoch time, or one only by chance. */
export function isCounter({ clock, times }: Reading): boolean {
  const middle = middleOf(times);
  return clock === "unstated" && !((usualStep(times) || 0) * (epochSeconds(middle) / middle) <= LONGEST_STEP);
}

/** The times in seconds, running on through midnight or the end of the week, and checked against their steps. */
export function inSeconds(poses: Reading, timeUnit: string | null): Reading {
  const { clock, times, source } = poses;
  const [named, middle] = [TIME_UNITS.get(timeUnit ?? ""), middleOf(times)];
  let factor = 1;
  if (clock === "unstated") factor = named ?? (10 ** Math.round(Math.log10(epochSeconds(middle) / middle)) || 1);
  const step = usualStep(times) * factor;
  // Slow stamps are believed where the motion bears them out.
  const isDoubtful = named === undefined && isCounter(poses) && step > 1.5 && !(briskSpeed(poses) > CRAWL);
  const remedy =
    clock === "unstated"
      ? "Name their unit with --time-unit, which holds for both files, or in a header such as time_ms. If both count frames, give --rate alone."
      : `The file states their unit, so correct it there. ${BY_ORDER}`;
  if (isDoubtful || step < SHORTEST_STEP || step > LONGEST_STEP)
    throw new InputError(
      `${source}: its times, as read, put ${Number(step.toPrecision(3))} s between poses, which is unlikely. ${remedy}`,
    );
  const period = clock === "day" ? DAY : clock === "week" ? WEEK : 0;
  let [last, turns] = [Number.NaN, 0];
  return mapped(poses, (time) => {
    if (period > 0 && Math.abs(last - time) > 0.75 * period) turns += Math.sign(last - time);
    if (Number.isFinite(time)) last = time;
    // A division is exact where a product with a thousandth is not.
    return (factor < 1 ? time / Math.round(1 / factor) : time * factor) + turns * period;
  });
}

/** Puts times of the day or of the GPS week on the day or week of the other series. */
export function onClockOf(poses: Reading, other: Reading): Reading {
  if (isDated(poses) || (!isDated(other) && poses.clock !== "day")) return poses;
  if (poses.dates) return { ...poses, times: poses.dates };
  if (poses.clock !== "day" && middleOf(poses.times) > 2 * WEEK) return poses;
  const [period, origin] =
    poses.clock === "day" ? [DAY, other.clock === "week" && !isDated(other) ? -GPS_EPOCH : 0] : [WEEK, GPS_EPOCH];
  const shift = origin + period * Math.round((middleOf(other.times) - middleOf(poses.times) - origin) / period);
  return mapped(poses, (time) => time + shift);
}

/** Whether many poses share the stamp of the one before, as they do when stamps are whole seconds. */
export const isCoarse = ({ times }: Reading): boolean =>
  times.reduce((count, time, i) => count + Number(time === times[i - 1]), 0) > 0.25 * times.length;

/** The poses in time order, each once. Recordings that were joined and overlap in time are refused. */
export function inOrder(all: Reading): Reading {
  if (all.times.every((time, i) => Number.isFinite(time) && (i === 0 || time > all.times[i - 1]))) return all;
  const poses = only(
    all,
    indicesOf(all).filter((i) => Number.isFinite(all.times[i])),
    "with no time",
  );
  const { times, positions, source } = poses;
  const axes = [0, 1, 2].slice(0, placeWidth(poses));
  const isSame = (a: number, b: number): boolean =>
    axes.every((k) => Object.is(positions[3 * a + k] + 0, positions[3 * b + k] + 0));
  // Two releases may run on a vehicle at once.
  const isOfOne = (a: number, b: number): boolean => poses.labels?.[a].source === poses.labels?.[b].source;
  const sorted = indicesOf(poses).sort((a, b) => times[a] - times[b] || a - b);
  const kept = sorted.filter((i, at) => {
    for (let before = at - 1; before >= Math.max(0, at - 50) && times[sorted[before]] === times[i]; before--)
      if (isSame(i, sorted[before]) && isOfOne(i, sorted[before])) return false;
    return true;
  });

  // A run ends where time goes back by more than a late message explains.
  const [runs, leap] = [new Uint32Array(times.length), 5 * usualStep(times)];
  for (let i = 1; i < times.length; i++)
    runs[i] = runs[i - 1] + Number(times[i] < times[i - 1] - leap && isOfOne(i, i - 1));
  let [clashes, switches] = [0, 0];
  for (let at = 1; at < kept.length; at++) {
    clashes += Number(times[kept[at]] === times[kept[at - 1]] && isOfOne(kept[at], kept[at - 1]));
    switches += Number(runs[kept[at]] !== runs[kept[at - 1]]);
  }
  const leaps = runs.at(-1) ?? 0;
  const isShuffled = leaps > times.length / 10;
  if ((switches > 4 * leaps && !isShuffled) || (leaps > 0 && clashes > 0.05 * kept.length))
    throw new InputError(
      `${source}: time goes back at pose ${runs.indexOf(1) + 1} and repeats with other positions, as in joined recordings. Give each recording on its own.`,
    );
  if (clashes > 0.05 * kept.length)
    throw new InputError(
      `${source}: ${clashes} poses repeat a time with another position. If they are of several vehicles, add a column vehicle; or else give stamps fine enough to tell them apart. ${BY_ORDER}`,
    );
  return only(poses, kept, "repeated");
}

const spanOf = (seconds: number): string =>
  Math.abs(seconds) < 1 ? `${Number((1000 * seconds).toFixed(1))}ms` : `${Number(seconds.toFixed(4))}s`;

export const timeFlag = (seconds: number): string => `--time-offset ${spanOf(seconds)}`;

/** How stamps stand that need so many seconds added, and the usual cause of such an offset. */
export function describeOffset(seconds: number): string {
  const size = Math.abs(seconds);
  const hours = Math.round(size / 900) / 4;
  const rest = Math.abs(size - 3600 * hours);
  // GPS time has been 13 to 18 s ahead of UTC since 1999, and TAI is 19 s ahead of that.
  const isLeap =
    Math.abs(rest - Math.round(rest)) < 0.3 && ((rest > 12.5 && rest < 19.5) || (rest > 31.5 && rest < 37.5));
  const causes = [
    hours > 0 && hours <= 26 && (rest < 2 || isLeap) ? `${hours} h, as between time zones` : [],
    isLeap && hours <= 26 ? `${Math.round(rest)} leap seconds, as between GPS time, TAI and UTC` : [],
  ].flat();
  const span = spanOf(size).replace(/m?s$/, " $&");
  return `${span} ${seconds < 0 ? "late" : "early"}${causes.length > 0 ? `: about ${causes.join(", and ")}` : ""}`;
}
