import { fitsPattern } from "../model/limits.js";
import type { Exclusion } from "../model/settings.js";
import { isoTime } from "../model/span.js";
import type { Excluded } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
import { json } from "../state/archive.js";

/** The stretches of one vehicle's driving that the settings leave out, and how many samples each has taken. */
export class Exclusions {
  private readonly rules: Exclusion[];
  /** By the stretch's ends: its samples, and the stream's position when it last took any. */
  private taken: Record<string, { samples: number; position: number; why: string }> = {};

  constructor(
    private readonly vehicle: string,
    all: Exclusion[],
  ) {
    this.rules = all.filter((rule) => fitsPattern(vehicle, rule.vehicle));
  }

  get hasRules(): boolean {
    return this.rules.length > 0;
  }

  /** Whether a sample is left out, which is then counted. */
  takes(time: number, position: number): boolean {
    for (const rule of this.rules) {
      if (!(time >= rule.from && time <= rule.to)) continue;
      this.count(rule, 1, position);
      return true;
    }
    return false;
  }

  /** Applies the rules that are new to the evidence that is already stored. `erase` gives the samples that it dropped. */
  applyNew(position: number, erase: (rule: Exclusion) => number): void {
    for (const rule of this.rules) if (!(keyOf(rule) in this.taken)) this.count(rule, erase(rule), position);
  }

  /** Those that took samples since a position, even if their rule has since been removed. */
  since(position: number): Excluded[] {
    return Object.entries(this.taken).flatMap(([key, taken]) => {
      const [from, to] = key.split(" ").map((time) => isoTime(Number(time)) ?? time);
      return taken.samples > 0 && taken.position >= position
        ? { vehicle: this.vehicle, from, to, why: taken.why, samples: taken.samples }
        : [];
    });
  }

  persist(archive: Archive): void {
    this.taken = json(archive, this.taken);
  }

  private count(rule: Exclusion, samples: number, position: number): void {
    this.taken[keyOf(rule)] = { samples: (this.taken[keyOf(rule)]?.samples ?? 0) + samples, position, why: rule.why };
  }
}

const keyOf = ({ from, to }: Exclusion): string => `${from} ${to}`;
