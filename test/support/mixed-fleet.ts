import { drive, rayleigh, START } from "./fleet.js";

/** Trucks have a limit on freeways, and robots are meant to have none. */
export const MIXED_RULES = {
  period: "1h",
  "peer-groups": ["truck-*", "robot-*"],
  limits: [
    { limit: 0.57, vehicle: "truck-*", context: "freeway" },
    { limit: 5, vehicle: "truck-*" },
    { limit: "none", vehicle: "robot-*" },
  ],
};

/** Each drives in town and then on a freeway. The robots' errors are far over the trucks' limit. */
export const mixedFleet = (samples = 12_000) =>
  ["truck-1", "truck-2", "robot-1", "robot-2"].flatMap((vehicle, i) =>
    drive(rayleigh(samples, i + 1, vehicle.startsWith("truck") ? 0.01 : 0.5), { vehicle }).map((sample, at) => ({
      ...sample,
      context: at < samples / 2 ? "town" : "freeway",
    })),
  );

export const truckOffCourse = (context, samples = 12_000) =>
  drive([0.7, 0.75, 0.8, 0.72], { vehicle: "truck-1", start: START + 50 * samples, context });
