/** Evenly spread items, and no more than `most`. */
export const thinned = <T>(all: T[], most: number): T[] => all.filter((_, i) => i % Math.ceil(all.length / most) === 0);

export function* inPieces<T>(items: T[], size: number): Generator<T[]> {
  for (let from = 0; from < items.length; from += size) yield items.slice(from, from + size);
}

/** The first few of some names, and how many more there are. */
export const someOf = (names: string[], most: number, separator = ", "): string =>
  names.slice(0, most).join(separator) +
  (names.length > most ? ` and ${(names.length - most).toLocaleString("en-US")} more` : "");

/** The order of names in which file 2 comes before file 10. */
export const byName: (a: string, b: string) => number = new Intl.Collator("en", { numeric: true }).compare;
