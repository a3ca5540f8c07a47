// Before format 3, names that differed only in Unicode form were kept apart. Format 3 kept the spellings that it found.
import type { SampleBatch } from "../model/sample-batch.js";
import { sourceOf } from "../model/source.js";
import type { OrderStore } from "../ordering/order-store.js";
import { ArchiveWriter } from "../state/archive.js";
import type { StoredResult, VerdictStore } from "../verdicts/verdict-store.js";
import { fieldOf } from "./old-archive.js";

/** What lies between the quotes and escapes of JSON, however deeply that is nested. */
const PIECE = /[^"\\]+/g;

const contextsIn = (order: OrderStore): Map<string, unknown> => fieldOf(order.contexts, "uses");

/** Gives a batch of a journal the spellings of the stores that it is replayed into, as its release did. */
export function respell(batch: SampleBatch, order: OrderStore): SampleBatch {
  const asStored = (name: string, known: ReadonlyMap<string, unknown>): string =>
    known.has(name) || !known.has(name.normalize("NFD")) ? name : name.normalize("NFD");
  batch.sources.rename(batch.length, (source) => asStored(source, order));
  batch.contexts.rename(batch.length, (context) => context && asStored(context, contextsIn(order)));
  return batch;
}

/** Writes old state with its names in today's form. Where it has both forms of a name they stay apart, so that neither is lost. */
export class NormalizingWriter extends ArchiveWriter {
  private readonly pieces = new Set<string>();

  /** The verdicts are stored as bytes, so it renames those in their store. */
  constructor({ order, verdicts }: { order: OrderStore; verdicts: VerdictStore }) {
    super();
    const sources = Array.from(order.keys(), sourceOf);
    const vehicles = sources.map(({ vehicle }) => vehicle);
    const releases = sources.flatMap(({ release }) => release ?? []);
    for (const names of [vehicles, releases, contextsIn(order).keys()].map((each) => new Set(each)))
      for (const name of names)
        if (!names.has(name.normalize()))
          for (const piece of JSON.stringify(name).match(PIECE) ?? []) this.pieces.add(piece);
    this.rename(fieldOf<Map<string, string>>(verdicts, "records"), (record) => record);
    this.rename<StoredResult>(verdicts.latest, (result) => ({ ...result, text: this.normal(result.text) }));
  }

  override text(value: string): string {
    super.text(this.normal(value));
    return value;
  }

  private rename<T>(map: Map<string, T>, renamed: (value: T) => T): void {
    const entries = [...map];
    map.clear();
    for (const [id, value] of entries) map.set(this.normal(id), renamed(value));
  }

  private normal(text: string): string {
    if (this.pieces.size === 0) return text;
    return text.replace(PIECE, (piece) => (this.pieces.has(piece) ? piece.normalize() : piece));
  }
}
