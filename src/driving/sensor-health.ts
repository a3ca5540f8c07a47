import { type Axis, axisRow } from "../model/axes.js";
import type { Condition } from "../model/run.js";
import type { ModelSettings } from "../model/settings.js";
import { type Archive, json } from "../state/archive.js";
import { FrozenValues } from "./frozen-values.js";

/** The share of invalid samples is followed over about this many, so that a good past cannot hide it. */
const RECENT_SAMPLES = 600;

/** What the latest of some samples say of their sensor: whether it is mostly invalid, or stuck on an axis. */
export class SensorHealth {
  private invalidShare = 0;
  /** For each axis that has been reported. */
  private readonly frozen: Partial<Record<Axis, FrozenValues>> = {};

  constructor(private readonly settings: Pick<ModelSettings, "errorSign" | "offsetSign">) {}

  get isMostlyInvalid(): boolean {
    return this.invalidShare > 0.5;
  }

  get stuck(): Condition["stuck"] {
    return Object.fromEntries(
      Object.entries(this.frozen).flatMap(([axis, { fault }]) => (fault ? [[axis, fault]] : [])),
    );
  }

  add(isValid: boolean): void {
    if (!isValid) this.invalidShare += (1 - this.invalidShare) / RECENT_SAMPLES;
    // Left to fade for ever, the share would become a subnormal number, which is very slow.
    else if (this.invalidShare > 0)
      this.invalidShare = this.invalidShare < 1e-6 ? 0 : this.invalidShare * (1 - 1 / RECENT_SAMPLES);
  }

  of(axis: Axis): FrozenValues {
    this.frozen[axis] ??= new FrozenValues(["positive", "negative"].includes(this.settings[axisRow(axis).sign]));
    return this.frozen[axis];
  }

  /** Forgets the axes that are no longer carried, which would otherwise stay stuck for ever. */
  keepOnly(axes: readonly Axis[]): void {
    for (const axis of Object.keys(this.frozen) as Axis[]) if (!axes.includes(axis)) delete this.frozen[axis];
  }

  persist(archive: Archive): void {
    this.invalidShare = archive.number(this.invalidShare);
    for (const axis of json(archive, Object.keys(this.frozen) as Axis[])) this.of(axis).persist(archive);
  }
}
