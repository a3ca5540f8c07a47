import type { Reason } from "../estimators/reason.js";
import { type Archive, json } from "../state/archive.js";

/** By name, in metres a second and in metres. The first is assumed. */
const SPEED_UNITS = Object.entries({ "m/s": 1, "km/h": 1 / 3.6, mph: 0.44704 });
const ODOMETER_UNITS = Object.entries({ metres: 1, kilometres: 1000, miles: 1609.344 });
/** Two sources agree within this share. */
const TOLERANCE = 0.06;
/** They are compared from so many metres on; and an odometer, which may count whole miles, from so many ticks. */
const FEWEST_METRES = 300;
const FEWEST_TICKS = 20;
export const COARSEST_TICK = 1700;
const CHECK_SECONDS = 10;
/** What was driven fades by half in so many checks, since a source can fail or change its unit. */
const HALF_LIFE = 180;

/** What two sources have counted over the same driving. */
type Pair = [first: number, second: number];

const agrees = (ratio: number): boolean => Math.abs(ratio - 1) <= TOLERANCE;
/** The share of one source's distance that another bears out. */
const borneOut = (ratio: number): number => (ratio > 1 + TOLERANCE ? 1 / ratio : 1);

/** Holds a vehicle's speed, odometer and positions against each other. Where they settle a unit it is used, and else the least counts. */
export class DistanceCheck {
  /** What to multiply each source's distance by. */
  factors = { speed: 1, odometer: 1 };
  note: Reason | null = null;
  private sums = {
    speedAndOdometer: [0, 0] as Pair,
    speedAndPositions: [0, 0] as Pair,
    odometerAndPositions: [0, 0] as Pair,
    /** What each has earned, before its factor. */
    counted: { speed: 0, odometer: 0 },
    ticks: 0,
    seconds: 0,
  };

  /** Takes what the two counted for one sample, or NaN. */
  add(speed: number, odometer: number): void {
    addTo(this.sums.speedAndOdometer, speed, odometer);
    if (odometer > 0) this.sums.ticks++;
  }

  /** The same for a stretch whose length the positions give. */
  addChord(speed: number, odometer: number, length: number): void {
    addTo(this.sums.speedAndPositions, speed, length);
    addTo(this.sums.odometerAndPositions, odometer, length);
  }

  /** Gives the metres that a source's count earns, with what a new factor changes of those before. */
  credit(source: "speed" | "odometer", count: number, seconds: number): number {
    const { sums, factors: before } = this;
    sums.counted[source] += count;
    sums.seconds += seconds;
    if (sums.seconds < CHECK_SECONDS) return before[source] * count;
    sums.seconds = 0;
    this.check();
    const { speed, odometer } = this.factors;
    const owed = (speed - before.speed) * sums.counted.speed + (odometer - before.odometer) * sums.counted.odometer;
    this.fade();
    return before[source] * count + owed;
  }

  persist(archive: Archive): void {
    [this.factors, this.note, this.sums] = json(archive, [this.factors, this.note, this.sums]);
  }

  private check(): void {
    const { speedAndOdometer, speedAndPositions, odometerAndPositions, ticks } = this.sums;
    const fewest = ticks >= FEWEST_TICKS ? FEWEST_METRES : COARSEST_TICK * (ticks + 2);
    const raw = [
      ratioOf(speedAndOdometer, fewest),
      ratioOf(speedAndPositions, FEWEST_METRES),
      ratioOf(odometerAndPositions, fewest),
    ];
    const ratiosIn = (speed: number, odometer: number): number[] => [
      (raw[0] * speed) / odometer,
      raw[1] * speed,
      raw[2] * odometer,
    ];
    let best = { speed: SPEED_UNITS[0], odometer: ODOMETER_UNITS[0], agreeing: -1 };
    for (const speed of SPEED_UNITS)
      for (const odometer of ODOMETER_UNITS) {
        const agreeing = ratiosIn(speed[1], odometer[1]).filter(agrees).length;
        if (agreeing > best.agreeing) best = { speed, odometer, agreeing };
      }
    const [[speedName, speed], [odometerName, odometer]] = [best.speed, best.odometer];
    const ratios = ratiosIn(speed, odometer);
    const [speedToOdometer, speedToPositions, odometerToPositions] = ratios;
    this.factors = {
      speed: speed * Math.min(borneOut(speedToOdometer), borneOut(speedToPositions)),
      odometer: odometer * Math.min(borneOut(1 / speedToOdometer), borneOut(odometerToPositions)),
    };
    const units = [
      speed !== 1 && `its speed is in ${speedName}`,
      odometer !== 1 && `its odometer is in ${odometerName}`,
    ];
    const atOdds = ["speed and its odometer", "speed and its positions", "odometer and its positions"].find(
      (_, pair) => !(agrees(ratios[pair]) || Number.isNaN(ratios[pair])),
    );
    this.note = noteOn(units.filter(Boolean).join(" and "), atOdds);
  }

  private fade(): void {
    const { speedAndOdometer, speedAndPositions, odometerAndPositions, counted } = this.sums;
    const kept = 0.5 ** (1 / HALF_LIFE);
    for (const pair of [speedAndOdometer, speedAndPositions, odometerAndPositions]) {
      // A pair that is no longer added to keeps what it has shown.
      if (Math.max(...pair) < 2 * FEWEST_TICKS * COARSEST_TICK) continue;
      pair[0] *= kept;
      pair[1] *= kept;
    }
    counted.speed *= kept;
    counted.odometer *= kept;
  }
}

function addTo(pair: Pair, first: number, second: number): void {
  if (Number.isNaN(first + second)) return;
  pair[0] += first;
  pair[1] += second;
}

const ratioOf = ([first, second]: Pair, fewest: number): number =>
  Math.max(first, second) >= fewest ? first / second : Number.NaN;

function noteOn(units: string, atOdds: string | undefined): Reason | null {
  if (atOdds !== undefined)
    return {
      code: "distance-disputed",
      message: `Its ${atOdds} give different distances, so the least is credited. Check their units.`,
    };
  if (units === "") return null;
  return {
    code: "distance-unit",
    message: `Held against each other, its sources of distance show that ${units}, so that is how it is read.`,
  };
}
