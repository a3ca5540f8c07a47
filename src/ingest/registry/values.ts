/** Stands for bytes, which are neither a number nor a name, and hold no fields. */
export const OPAQUE = Object.freeze({});

/** A whole number as JSON would hold it: as text once a double would round it, since it may name a vehicle. */
export const wholeNumber = (value: bigint): number | string =>
  Number.isSafeInteger(Number(value)) ? Number(value) : String(value);

const DEEPEST = 100;

/** Bounds the work on one payload. A few bytes can claim billions of items, and a schema can hold itself. */
export class Budget {
  private left: number;

  constructor(bytes: number) {
    this.left = Math.min(10_000 + 32 * bytes, 1_000_000 + bytes);
  }

  spend(depth: number, values = 1): void {
    this.left -= values;
    if (this.left < 0) throw new Error("it holds too many values for its size");
    if (depth > DEEPEST) throw new Error(`it is nested over ${DEEPEST} deep`);
  }
}
