import type { Exclusion } from "../model/settings.js";
import { isoTime } from "../model/span.js";
import type { Excluded } from "../model/stream.js";
import { type Archive, json } from "../state/archive.js";

const keyOf = ({ from, to }: Exclusion): string => `${from} ${to}`;

/** How many samples each exclusion in force keeps out of one vehicle's results. */
export class ExcludedStretches {
  /** By the stretch's ends: its samples, and the vehicle's position when it last took any. */
  private taken: Record<string, { samples: number; position: number; why: string }> = {};

  /** Forgets the exclusions that have been taken back, and gives those that are new. */
  update(rules: Exclusion[]): Exclusion[] {
    const keys = new Set(rules.map(keyOf));
    for (const key in this.taken) if (!keys.has(key)) delete this.taken[key];
    return rules.filter((rule) => !(keyOf(rule) in this.taken));
  }

  count(rule: Exclusion, samples: number, position: number): void {
    this.taken[keyOf(rule)] = { samples: (this.taken[keyOf(rule)]?.samples ?? 0) + samples, position, why: rule.why };
  }

  /** Those that took samples since a position. */
  since(vehicle: string, position: number): Excluded[] {
    return Object.entries(this.taken).flatMap(([key, { samples, why, position: last }]) => {
      const [from, to] = key.split(" ").map((time) => isoTime(Number(time)) ?? time);
      return samples > 0 && last >= position ? { vehicle, from, to, why, samples } : [];
    });
  }

  persist(archive: Archive): void {
    this.taken = json(archive, this.taken);
  }
}
