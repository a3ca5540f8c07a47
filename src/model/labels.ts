/** A column of names. Each sample has an integer id, so a stage looks a name up once a batch, and not once a sample. */
export class Labels<Name> {
  ids = new Int32Array(0);
  /** By id. */
  readonly names: Name[] = [];
  private readonly known = new Map<Name, number>();
  private lastId = 0;

  at(i: number): Name {
    return this.names[this.ids[i]];
  }

  set(i: number, name: Name): void {
    if (this.names[this.lastId] !== name) this.lastId = this.idOf(name);
    this.ids[i] = this.lastId;
  }

  idOf(name: Name): number {
    const id = this.known.get(name);
    if (id !== undefined) return id;
    this.known.set(name, this.names.length);
    return this.names.push(name) - 1;
  }

  /** Gives the first `length` samples other names. */
  rename(length: number, nameOf: (name: Name) => Name): void {
    const before = [...this.names];
    this.clear();
    const ids = before.map((name) => this.idOf(nameOf(name)));
    for (let i = 0; i < length; i++) this.ids[i] = ids[this.ids[i]];
  }

  reserve(capacity: number): void {
    if (capacity <= this.ids.length) return;
    const ids = new Int32Array(capacity);
    ids.set(this.ids);
    this.ids = ids;
  }

  clear(): void {
    this.names.length = 0;
    this.known.clear();
  }
}
