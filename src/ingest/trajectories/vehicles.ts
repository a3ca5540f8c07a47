import { InputError, quoted } from "../../errors.js";
import { byName, someOf } from "../../model/lists.js";
import type { PoseSide } from "../../model/pose.js";
import { only } from "./motion.js";
import type { Reading } from "./reading.js";

export interface VehiclePoses extends Record<PoseSide, Reading> {
  vehicle: string;
}

/** Two files of one vehicle each are a pair, whatever they call it. */
export function vehiclesIn(truth: Reading, estimate: Reading, fallback: string): VehiclePoses[] {
  const [truths, estimates] = [truth, estimate].map(({ labels = [] }) => {
    const indices = new Map<string, number[]>();
    for (const [i, { vehicle }] of labels.entries()) if (!indices.get(vehicle)?.push(i)) indices.set(vehicle, [i]);
    return indices;
  });
  if (truths.size <= 1 && estimates.size <= 1)
    return [{ vehicle: estimate.labels?.[0].vehicle ?? fallback, truth, estimate }];
  const names = [...new Set([...truths.keys(), ...estimates.keys()])].sort(byName);
  if (!names.some((name) => truths.has(name) && estimates.has(name)))
    throw new InputError(
      `${truth.source} and ${estimate.source} have no vehicle in common, among ${someOf(names.map(quoted), 6)}. Give both a column vehicle, with the same names.`,
    );
  const partOf = (poses: Reading, indices: number[] = []): Reading => ({
    ...only(poses, Uint32Array.from(indices), ""),
    skipped: undefined,
    onGrid: poses.onGrid && partOf(poses.onGrid, indices),
  });
  return names.map((vehicle) => ({
    vehicle,
    truth: partOf(truth, truths.get(vehicle)),
    estimate: partOf(estimate, estimates.get(vehicle)),
  }));
}
