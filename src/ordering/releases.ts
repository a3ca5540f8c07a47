import { isSlow } from "../model/exposure.js";
import type { ModelSettings } from "../model/settings.js";
import type { RetirementStage } from "../model/signal.js";
import { OTHER_RELEASES, type Source, sourceOf } from "../model/source.js";
import { NOMINAL_INTERVAL, TIME_SLACK, YEAR_2000 } from "../model/span.js";
import { type Archive, flag } from "../state/archive.js";

/** A vehicle has left a release once it has driven on others for so many seconds since that one's last sample. */
const LEFT_AFTER_SECONDS = 600;
/** A vehicle's releases that have windows, whether it runs them or has left them. */
const MOST_A_VEHICLE = 6;
/** Its releases of which only a record is left: those that passed a limit, and the others. */
const MOST_PASSED = 64;
const MOST_UNEVENTFUL = 8;
/** Stamps count as driving once they have gone on in steps for so many seconds. A stray one never does. */
const STEADY_SECONDS = 5;
/** After this much driving with older stamps, it was the newer ones that were wrong. */
const LONGEST_BACKLOG = 86_400;

/** One release on one vehicle, and how long the vehicle has gone without it. */
export class Presence implements Source {
  readonly vehicle: string;
  readonly release: string | null;
  /** All of its vehicle's, itself among them. */
  all: Presence[] = [];
  /** Of the sample that came last. */
  time = Number.NaN;
  /** The earliest and the latest time of its driving. */
  first = Infinity;
  newest = -Infinity;
  /** For how long its stamps have gone on in steps. */
  private steadySeconds = 0;
  /** The vehicle's driving on other releases since. */
  absentSeconds = 0;
  absentSamples = 0;
  hasLeft = false;
  /** Its windows have gone, and a record of their largest errors is left. */
  isExpired = false;
  hasPassed = false;
  /** The driving on other releases since, with stamps that are not newer than its own. */
  backlogSeconds = 0;

  constructor(readonly id: string) {
    ({ vehicle: this.vehicle, release: this.release } = sourceOf(id));
  }

  /** Takes a sample's stamp, and gives the seconds of new driving that it shows. A repeated or stray one shows none. */
  advance(time: number, nominal: number): number {
    const step = time - this.time;
    this.time = time;
    if (Number.isNaN(time)) return nominal;
    const isStep = step > 0 && !isSlow(step);
    // Times that are no dates may start again.
    if (time < YEAR_2000) return isStep ? step : nominal;
    if (isStep) this.steadySeconds += step;
    else if (!(Math.abs(step) <= STEADY_SECONDS)) this.steadySeconds = 0;
    if (this.steadySeconds < STEADY_SECONDS) return step > 0 && time > this.newest && !isStep ? nominal : 0;
    this.first = Math.min(this.first, time - STEADY_SECONDS);
    if (time <= this.newest) return 0;
    const seconds = time - this.newest;
    this.newest = time;
    return isSlow(seconds) ? Math.min(this.steadySeconds, STEADY_SECONDS) : seconds;
  }

  /** The latest time at which it is known to have run. */
  get latest(): number {
    return this.newest > -Infinity ? this.newest : this.time;
  }

  persist(archive: Archive): void {
    // biome-ignore format: a list
    for (const key of ["time", "first", "newest", "steadySeconds", "absentSeconds", "absentSamples", "backlogSeconds"] as const) this[key] = archive.number(this[key]);
    for (const key of ["hasLeft", "isExpired", "hasPassed"] as const) this[key] = flag(archive, this[key]);
  }
}

/** A source that is `erased` must be `remove`d. */
export type OnLeft = (id: string, stage: RetirementStage) => void;

/**
 * Which releases the vehicles of one partition run, and which they have left. It goes by the samples as they arrive,
 * since when held samples are let go can depend on the wall clock.
 */
export class Releases {
  readonly byVehicle = new Map<string, Presence[]>();
  /** The releases that count against the cap, oldest first. */
  private byRelease = new Map<string, Set<Presence>>();

  constructor(private readonly settings: ModelSettings) {}

  add(id: string): Presence {
    const added = new Presence(id);
    const { vehicle } = added;
    added.all = this.byVehicle.get(vehicle) ?? [];
    added.all.push(added);
    this.byVehicle.set(vehicle, added.all);
    this.hold(added);
    return added;
  }

  /** It takes a place under the caps, until it is freed. */
  hold(presence: Presence): void {
    const { release } = presence;
    presence.isExpired = false;
    if (isCapped(release)) this.byRelease.set(release, (this.byRelease.get(release) ?? new Set()).add(presence));
  }

  remove(presence: Presence): void {
    const { vehicle, all } = presence;
    all.splice(all.indexOf(presence), 1);
    if (all.length === 0) this.byVehicle.delete(vehicle);
    this.free(presence);
  }

  free(presence: Presence): void {
    const { release } = presence;
    presence.isExpired = true;
    if (!isCapped(release)) return;
    const holders = this.byRelease.get(release);
    if (holders?.delete(presence) && holders.size === 0) this.byRelease.delete(release);
  }

  clear(): void {
    this.byVehicle.clear();
    this.byRelease.clear();
  }

  /** Whether a new source may have windows of its own. Only releases that have been left give up their places. */
  makeRoom({ vehicle, release }: Source, mostReleases: number, onLeft: OnLeft): boolean {
    if (!isCapped(release)) return true;
    const leaving = new Set<Presence>();
    const own = (this.byVehicle.get(vehicle) ?? []).filter(
      (each) => each.release !== OTHER_RELEASES && !each.isExpired,
    );
    if (own.length >= MOST_A_VEHICLE) {
      const [oldest] = own.filter(({ hasLeft }) => hasLeft).sort((a, b) => b.absentSeconds - a.absentSeconds);
      if (oldest === undefined) return false;
      leaving.add(oldest);
    }
    if (!this.byRelease.has(release) && this.byRelease.size >= mostReleases) {
      const unused = [...this.byRelease.values()].find(haveAllLeft);
      if (unused === undefined) return false;
      for (const each of unused) leaving.add(each);
    }
    for (const each of [...leaving].sort((a, b) => (a.id < b.id ? -1 : 1))) expire(each, onLeft);
    return true;
  }

  /** The release that a vehicle was running at a time, or its first, if it has named any. */
  runningAt(vehicle: string, time: number): Presence | undefined {
    const rankOf = ({ first, latest, absentSamples }: Presence): number[] => {
      if (!(time >= YEAR_2000)) return [-absentSamples];
      const start = Math.min(first, latest);
      return start <= time ? [Math.min(latest, time), start] : [-Infinity, -start];
    };
    let best: { presence: Presence; rank: number[] } | undefined;
    for (const presence of this.byVehicle.get(vehicle) ?? []) {
      if (presence.release === null) continue;
      const rank = rankOf(presence);
      if (best === undefined || rank[0] > best.rank[0] || (rank[0] === best.rank[0] && rank[1] > best.rank[1]))
        best = { presence, rank };
    }
    return best?.presence;
  }

  /** Whether so many more samples of one release, over so many seconds, leave its vehicle's others as they are. */
  areSettled(own: Presence, samples: number, seconds: number): boolean {
    const { window } = this.settings;
    const most = seconds + STEADY_SECONDS + samples * this.nominal;
    return own.all.every((other) => {
      if (other === own || (other.hasLeft && (other.isExpired || window === null))) return true;
      if (!other.hasLeft) return other.absentSeconds + most < LEFT_AFTER_SECONDS - TIME_SLACK;
      return (
        (window?.unit === "samples" ? other.absentSamples + samples : other.absentSeconds + most) <
        (window?.amount ?? 0)
      );
    });
  }

  /** Counts a sample as driving that its vehicle's other releases have had no part in. */
  follow(own: Presence, time: number, onLeft: OnLeft): void {
    const { window } = this.settings;
    const seconds = own.advance(time, this.nominal);
    own.absentSeconds = own.absentSamples = own.backlogSeconds = 0;
    own.hasLeft = false;
    if (own.all.length === 1 || seconds === 0) return;
    for (const other of own.all.toReversed()) {
      if (other === own) continue;
      // A backlog says nothing of what runs now. Times that are no dates may have started again with the release.
      if (time >= YEAR_2000 && time <= other.latest) {
        other.backlogSeconds += seconds;
        if (other.backlogSeconds < LONGEST_BACKLOG) continue;
      }
      other.absentSeconds += seconds;
      other.absentSamples++;
      if (!other.hasLeft && other.absentSeconds >= LEFT_AFTER_SECONDS - TIME_SLACK) {
        other.hasLeft = true;
        onLeft(other.id, "left");
      }
      const absent = window?.unit === "samples" ? other.absentSamples : other.absentSeconds;
      if (other.hasLeft && !other.isExpired && window !== null && absent >= window.amount) expire(other, onLeft);
    }
  }

  private get nominal(): number {
    const { rate } = this.settings;
    return rate ? 1 / rate : NOMINAL_INTERVAL;
  }

  /** The releases, oldest first. A restore adds them in the order of their vehicles, and must then put this back. */
  get order(): string[] {
    return [...this.byRelease.keys()];
  }

  set order(releases: string[]) {
    this.byRelease = new Map(releases.map((release) => [release, this.byRelease.get(release) ?? new Set()]));
  }
}

const isCapped = (release: string | null): release is string => release !== null && release !== OTHER_RELEASES;

function expire(presence: Presence, onLeft: OnLeft): void {
  onLeft(presence.id, "expired");
  const like = presence.all.filter(({ isExpired, hasPassed }) => isExpired && hasPassed === presence.hasPassed);
  if (like.length > (presence.hasPassed ? MOST_PASSED : MOST_UNEVENTFUL))
    onLeft(like.sort((a, b) => b.absentSeconds - a.absentSeconds)[0].id, "erased");
}

function haveAllLeft(holders: Set<Presence>): boolean {
  for (const { hasLeft } of holders) if (!hasLeft) return false;
  return true;
}
