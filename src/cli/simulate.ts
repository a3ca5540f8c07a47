import type { Config } from "../config/catalogue.js";
import { simulateFleet } from "../simulation/fleet.js";
import { asPoses } from "../simulation/vehicle.js";
import { stopSignal } from "./signals.js";
import { openSink, pacer } from "./sink.js";

export interface SimulateFlags {
  vehicles: number;
  duration: number;
  rate: number;
  seed: number;
  speed: number;
  degradeAfter?: number;
  release?: string;
  poses?: boolean;
}

/** Unpaced output starts here, so that one seed always gives the same bytes. */
const FIXED_START = Date.UTC(2026, 0, 1);

export async function simulate(config: Config, flags: SimulateFlags): Promise<number> {
  const sink = await openSink(config);
  const stop = stopSignal();
  const start = flags.speed === 0 ? FIXED_START : Date.now();
  const fleet = simulateFleet({ ...flags, start, degradeAfter: flags.degradeAfter ?? Infinity });
  const waitUntil = pacer(flags.speed);
  for (let second = 0; second < flags.duration && !stop.aborted; second++) {
    await waitUntil(second);
    const groups = fleet.next().value;
    await sink.write(flags.poses || sink.takesPoses ? groups.map((group) => group.flatMap(asPoses)) : groups);
  }
  await sink.close();
  return 0;
}
