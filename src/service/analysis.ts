import type { Config } from "../config/catalogue.js";
import { modelSettingsOf } from "../config/model.js";
import { InputError } from "../errors.js";
import type { SampleBatch } from "../ingest/sample-batch.js";
import { CLOCK_FAULTS } from "../operators/fleet/driving-clock.js";
import { Pipeline } from "../operators/pipeline.js";
import { FitPool } from "../operators/refit/fit-pool.js";
import type { ModelSettings } from "../operators/settings.js";
import { samplesSpan } from "../operators/span.js";
import { resultOf, type StreamResult } from "../operators/stream.js";
import type { Tally } from "../tally.js";

export interface Analysis {
  settings: ModelSettings;
  streams: StreamResult[];
}

/** For a recording with no clock, when no period or limit was asked for. */
const UNTIMED_PERIODS = [1e6, 1e7, 1e8].map(samplesSpan);

/** Runs a recording through the pipeline, with one fit a stream at its end. */
export async function analyzeRecording(
  read: (admit: (vehicle: string) => boolean) => AsyncIterable<SampleBatch>,
  config: Config,
  tally: Tally,
): Promise<Analysis> {
  const settings: ModelSettings = { ...modelSettingsOf(config), window: config.window ?? null, refitEvery: null };
  const pool = new FitPool({ workers: config.workers, deadlineSeconds: config.fitDeadline });
  const streams: StreamResult[] = [];
  const pipeline = new Pipeline(settings, {
    fit: (job) => pool.fit(job),
    tally,
    onEvent: (event) => event.type === "bound" && streams.push(resultOf(event)),
  });
  try {
    for await (const batch of read((name) => pipeline.fleet.admit(name))) await pipeline.ingest(batch);
    if (tally.samples === 0) throw new InputError("The input holds no valid samples.");
    if (tally.overVehicleCap > 0)
      throw new InputError(`The input has over ${settings.maxVehicles} vehicles. Raise --max-vehicles.`);
    const faults = Array.from(pipeline.fleet.members.values(), ({ vehicle }) => vehicle.clock.fault());
    const [fault] = faults;
    const needsClock = [...settings.periods, settings.window].some((span) => span?.unit === "seconds");
    if (fault && needsClock && faults.every((each) => each !== null)) {
      const asked = config.period !== undefined || settings.limits.length > 0 || settings.window?.unit === "seconds";
      if (asked || fault.code !== CLOCK_FAULTS.noTimes.code) throw new InputError(fault.message);
      settings.periods = UNTIMED_PERIODS;
    }
    await pipeline.finish();
    return { settings, streams };
  } finally {
    await pool.close();
  }
}
