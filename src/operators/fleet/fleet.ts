import { ROW_WIDTH, type SampleBatch } from "../../ingest/sample-batch.js";
import type { Tally } from "../../tally.js";
import type { Check } from "../check.js";
import type { ModelSettings } from "../settings.js";
import { Vehicle } from "./vehicle.js";

/** The vehicles of one input partition. Each method works lazily, so that its caller can pause between checks. */
export class Fleet {
  readonly vehicles = new Map<string, Vehicle>();
  private readonly due: Check[] = [];

  constructor(
    readonly settings: ModelSettings,
    private readonly tally: Tally,
  ) {}

  *ingest(batch: SampleBatch): Generator<Check> {
    for (let next = 0; next < batch.length; ) {
      next = this.ingestUntilDue(batch, next);
      yield* this.due.splice(0);
    }
  }

  /** Refits every stream once more, at the end of the input. */
  *finish(): Generator<Check> {
    for (const vehicle of this.vehicles.values()) {
      vehicle.refit("final");
      yield* this.due.splice(0);
    }
  }

  /** Refits the vehicles that have unseen samples and have sent nothing since the last call. */
  *refitQuiet(): Generator<Check> {
    for (const vehicle of this.vehicles.values()) {
      if (vehicle.unreported && !vehicle.active) vehicle.refit("quiet");
      vehicle.active = false;
      yield* this.due.splice(0);
    }
  }

  private ingestUntilDue({ length, vehicles, rows }: SampleBatch, from: number): number {
    let vehicle: Vehicle | undefined;
    for (let i = from; i < length; i++) {
      if (vehicle?.name !== vehicles[i]) vehicle = this.vehicles.get(vehicles[i]) ?? this.enrol(vehicles[i]);
      vehicle.accept(rows, i * ROW_WIDTH);
      if (this.due.length > 0) return i + 1;
    }
    return length;
  }

  private enrol(name: string): Vehicle {
    const vehicle = new Vehicle(name, this.settings, this.tally, this.due);
    this.vehicles.set(name, vehicle);
    return vehicle;
  }
}
