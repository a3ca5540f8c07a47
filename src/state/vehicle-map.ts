import { type Archive, json } from "./archive.js";
import type { Steps } from "./steps.js";

/** What one stage keeps of each vehicle, by name. */
export class VehicleMap<Entry> extends Map<string, Entry> {
  constructor(private readonly create: (name: string) => Entry) {
    super();
  }

  /** A vehicle's entry, which is made if it has none. */
  open(name: string): Entry {
    let entry = this.get(name);
    if (entry === undefined) {
      entry = this.create(name);
      this.set(name, entry);
    }
    return entry;
  }

  protected *persistEach(archive: Archive, persist: (entry: Entry) => void): Steps {
    if (archive.reading) this.clear();
    for (const name of json(archive, [...this.keys()])) {
      persist(this.open(name));
      yield;
    }
  }
}
