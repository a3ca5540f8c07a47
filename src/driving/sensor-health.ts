import { type Axis, UNIT_SIGNS, unitOf } from "../model/axes.js";
import type { Condition } from "../model/run.js";
import type { ModelSettings } from "../model/settings.js";
import { type Archive, json } from "../state/archive.js";
import { FrozenValues } from "./frozen-values.js";

/** What the latest of some samples say of their sensor: whether it is stuck on an axis. */
export class SensorHealth {
  /** For each axis that has been reported. */
  private readonly frozen: Partial<Record<Axis, FrozenValues>> = {};

  constructor(private readonly settings: Pick<ModelSettings, "errorSign" | "offsetSign" | "extraAxes">) {}

  get stuck(): Condition["stuck"] {
    return Object.fromEntries(
      Object.entries(this.frozen).flatMap(([axis, values]) => (values?.fault ? [[axis, values.fault]] : [])),
    );
  }

  of(axis: Axis): FrozenValues {
    const { errorSign, offsetSign, extraAxes } = this.settings;
    this.frozen[axis] ??= new FrozenValues(
      ["positive", "negative"].includes(axis === "horizontal" ? errorSign : offsetSign),
      UNIT_SIGNS[unitOf(axis, extraAxes)],
    );
    return this.frozen[axis];
  }

  /** Forgets the axes that are no longer carried, which would otherwise stay stuck for ever. */
  keepOnly(axes: readonly Axis[]): void {
    for (const axis of Object.keys(this.frozen)) if (!axes.includes(axis)) delete this.frozen[axis];
  }

  persist(archive: Archive): void {
    for (const axis of json(archive, Object.keys(this.frozen) as Axis[])) this.of(axis).persist(archive);
  }
}
