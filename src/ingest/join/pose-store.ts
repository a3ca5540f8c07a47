import { quoted } from "../../errors.js";
import { NOWHERE } from "../../model/pose.js";
import { SampleBatch } from "../../model/sample-batch.js";
import { sourceOf } from "../../model/source.js";
import { type Archive, flag, json } from "../../state/archive.js";
import { BadMessage } from "../decode/bad-message.js";
import { MotionCheck } from "../decode/motion.js";
import type { Extent } from "../decode/tracks.js";
import { type ErrorSettings, type Pair, PairErrors } from "./pair.js";
import type { JoinSettings } from "./settings.js";
import { VehicleJoin } from "./vehicle-join.js";

/** A vehicle that has sent nothing for so long waits only for a side that is missing, and after the second not at all. */
const QUIET_MS = 1000;
const GONE_MS = 3_600_000;
/** In metres: how near to the origin the estimate of a vehicle that starts there is. */
const AT_START = 10;

export interface PoseSettings extends JoinSettings, ErrorSettings {
  maxVehicles: number;
}

/** The poses of one file or partition that wait for their other side. */
export class PoseStore {
  private readonly vehicles = new Map<string, VehicleJoin>();
  private readonly changed = new Set<string>();
  private readonly errors: PairErrors;
  private readonly motion = new MotionCheck();
  private joined = new SampleBatch();
  private quietUntil = 0;

  /** `onProblem` is told why some poses give no sample, or an invalid one. */
  constructor(
    private readonly settings: PoseSettings,
    private readonly onProblem: (problem: BadMessage) => void,
  ) {
    this.errors = new PairErrors(settings);
  }

  get hasChanges(): boolean {
    return this.changed.size > 0;
  }

  /** A batch's samples, and among them those of the pairs that its poses complete. */
  join(batch: SampleBatch): SampleBatch {
    if (batch.poses.length === 0 && this.vehicles.size === 0) return batch;
    const now = Date.now();
    let taken = 0;
    for (const pose of batch.poses) {
      if (pose.index > taken) this.pass(batch, taken, pose.index);
      taken = pose.index;
      const join = this.open(pose.label.vehicle);
      if (join === undefined) continue;
      join.seenAt = now;
      join.add(pose, this.emit);
    }
    this.pass(batch, taken, batch.length);
    return this.take();
  }

  /** The samples of the vehicles that had fallen quiet by a time, in epoch milliseconds. By Infinity, all have gone. */
  settle(now: number): SampleBatch {
    for (const [name, join] of this.vehicles) {
      if (join.seenAt < now - GONE_MS) this.end(name);
      else if (join.seenAt < now - QUIET_MS && join.seenAt >= this.quietUntil) {
        join.settle(this.emit);
        this.changed.add(name);
      }
    }
    if (now < Infinity) this.quietUntil = Math.max(this.quietUntil, now - QUIET_MS);
    return this.take();
  }

  forget(vehicle: string): void {
    this.motion.tracks.delete(vehicle);
    if (this.vehicles.delete(vehicle)) this.changed.add(vehicle);
  }

  persist(archive: Archive, extent: Extent): void {
    const { vehicles, settings } = this;
    if (archive.reading && extent.isWhole) vehicles.clear();
    const due = [...(extent.isWhole ? vehicles.keys() : this.changed)];
    for (const [name, isHeld] of json(
      archive,
      due.map((each) => [each, vehicles.has(each)] as const),
    )) {
      if (archive.reading && isHeld) vehicles.set(name, new VehicleJoin(settings));
      else if (archive.reading) vehicles.delete(name);
      vehicles.get(name)?.persist(archive, extent.dropsPositions);
    }
    if (flag(archive, this.motion.tracks.hasNews(extent))) this.motion.tracks.persist(archive, extent);
    this.changed.clear();
  }

  private open(vehicle: string): VehicleJoin | undefined {
    const { vehicles, settings } = this;
    if (!vehicles.has(vehicle)) {
      if (vehicles.size >= settings.maxVehicles)
        return void this.onProblem(new BadMessage("too-many-vehicles", `${quoted(vehicle)} is past --max-vehicles`));
      vehicles.set(vehicle, new VehicleJoin(settings));
    }
    this.changed.add(vehicle);
    return vehicles.get(vehicle);
  }

  /** A vehicle that sends whole errors has not split its pairs, so a lone pose before one will get no other side. */
  private pass(batch: SampleBatch, from: number, to: number): void {
    for (let i = from; i < to; i++) if (batch.isValid(i)) this.end(sourceOf(batch.sources.at(i)).vehicle);
    this.joined.addRange(batch, from, to);
  }

  private end(vehicle: string): void {
    this.vehicles.get(vehicle)?.end(this.emit);
    if (this.vehicles.delete(vehicle)) this.changed.add(vehicle);
  }

  private take(): SampleBatch {
    const { joined } = this;
    this.joined = new SampleBatch();
    return joined;
  }

  private readonly emit = (pair: Pair): void => {
    const { frame, actual, estimated, label, truth } = pair;
    // Zeros before the truth's first position stand for none, unless the vehicle starts there.
    if (
      actual[0] === 0 &&
      actual[1] === 0 &&
      Number.isNaN(pair.facing) &&
      Math.hypot(estimated[0], estimated[1]) > AT_START
    )
      pair.actual = NOWHERE;
    let sample = this.errors.of(pair);
    try {
      if (frame === "metres" && truth?.label.isUnitAssumed)
        this.motion.checkMetres(label.vehicle, actual[0], actual[1], sample.errors[0]);
    } catch (problem) {
      this.onProblem(problem as BadMessage);
      sample = { ...sample, errors: sample.errors.fill(Number.NaN) };
    }
    this.joined.push(sample);
  };
}
