import type { Counters } from "../model/counters.js";
import { Labels } from "../model/labels.js";
import { contextKey } from "../model/limits.js";
import type { SampleBatch } from "../model/sample-batch.js";
import type { ModelSettings } from "../model/settings.js";
import { NOMINAL_INTERVAL } from "../model/span.js";
import { type Archive, json } from "../state/archive.js";

/** When a context was last driven in: by the sample's time, and by the count of the partition's samples. */
type LastUse = [time: number | null, samples: number];

/** The contexts that have streams. One that a rule names always has, and the rest share `maxContexts` places. */
export class ContextCap {
  private uses = new Map<string, LastUse>();
  private samples = 0;
  private dropped: string[] = [];
  private named = new Set<string>();

  constructor(
    private readonly settings: ModelSettings,
    private readonly counters: Counters,
  ) {}

  readRules(): void {
    const { limits } = this.settings;
    this.named = new Set(limits.flatMap(({ context }) => (context === undefined ? [] : contextKey(context))));
  }

  /** The contexts that a batch's samples count for. Past the cap, a sample still counts for its vehicle and the fleet. */
  admit({ contexts, time, length }: SampleBatch, vehicles: number): Labels<string | null> {
    if (contexts.names.every((name) => name === null)) {
      this.samples += length;
      return contexts;
    }
    const admitted = new Labels<string | null>();
    admitted.reserve(length);
    for (let i = 0; i < length; i++) {
      const isAdmitted = this.admits(contexts.at(i), time[i], vehicles);
      admitted.set(i, isAdmitted ? contexts.at(i) : null);
      if (!isAdmitted) this.counters.overContextCap++;
    }
    return admitted;
  }

  /** Whether a sample counts for its context. It must be asked of each, in order of arrival. */
  admits(name: string | null, time: number, vehicles: number): boolean {
    this.samples++;
    if (name === null) return true;
    const use = this.uses.get(name);
    if (use === undefined && !this.makeRoom(name, time, vehicles)) return false;
    if (use === undefined) this.uses.set(name, [time, this.samples]);
    else {
      if (!(time < (use[0] ?? -Infinity))) use[0] = time;
      use[1] = this.samples;
    }
    return true;
  }

  /** The contexts that have given up their place since this was last asked, and have not come back. */
  takeDropped(): string[] {
    return this.dropped.splice(0).filter((name) => !this.uses.has(name));
  }

  /** Frees the places of the contexts that no vehicle has any more. */
  keepOnly(isHeld: (context: string) => boolean): void {
    for (const name of this.uses.keys()) if (!isHeld(name)) this.uses.delete(name);
  }

  persist(archive: Archive): void {
    this.uses = new Map(json(archive, [...this.uses]));
    this.samples = archive.number(this.samples);
  }

  private makeRoom(name: string, time: number, vehicles: number): boolean {
    const { maxContexts, window } = this.settings;
    if (this.named.has(contextKey(name))) return true;
    let oldest: [string, LastUse] | undefined;
    let taken = 0;
    for (const each of this.uses) {
      if (this.named.size > 0 && this.named.has(contextKey(each[0]))) continue;
      taken++;
      if (each[1][1] < (oldest?.[1][1] ?? Infinity)) oldest = each;
    }
    if (taken < maxContexts) return true;
    if (oldest === undefined || window === null) return false;
    const [unused, [lastTime, lastSamples]] = oldest;
    const seconds = time - (lastTime ?? Number.NaN);
    const samples = (this.samples - lastSamples) / vehicles;
    const since = window.unit === "samples" ? samples : Number.isNaN(seconds) ? samples * NOMINAL_INTERVAL : seconds;
    if (since < window.amount) return false;
    this.uses.delete(unused);
    this.dropped.push(unused);
    return true;
  }
}
