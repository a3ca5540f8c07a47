import type { Archive } from "./archive.js";

/** A map that knows which of its entries have changed or gone since it was last saved. */
export class ChangedMap<Value> extends Map<string, Value> {
  private readonly changed = new Set<string>();

  override set(key: string, value: Value): this {
    this.changed.add(key);
    return super.set(key, value);
  }

  override delete(key: string): boolean {
    if (this.has(key)) this.changed.add(key);
    return super.delete(key);
  }

  touch(key: string): void {
    this.changed.add(key);
  }

  get hasChanges(): boolean {
    return this.changed.size > 0;
  }

  /** `persistValue` is given the entry as it stands, if there is one, and returns it as it should be. */
  persist(archive: Archive, snapshot: boolean, persistValue: (key: string, value: Value | undefined) => Value): void {
    if (snapshot && archive.reading) super.clear();
    const keys = archive.reading ? [] : [...(snapshot ? this.keys() : this.changed)];
    for (let i = 0, count = archive.number(keys.length); i < count; i++) {
      const key = archive.text(keys[i]);
      if (archive.number(Number(this.has(key))) === 1) super.set(key, persistValue(key, this.get(key)));
      else super.delete(key);
    }
    this.changed.clear();
  }
}
