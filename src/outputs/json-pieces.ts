import { inPieces } from "../model/lists.js";

const ITEMS_A_PIECE = 100;

/** An object that holds one long list, after some short `fields`. */
export function* jsonPieces<T>(
  key: string,
  items: T[],
  textOf: (item: T) => string,
  fields: object,
): Generator<string> {
  yield JSON.stringify({ ...fields, [key]: [] }).slice(0, -"]}".length);
  for (const [i, some] of [...inPieces(items, ITEMS_A_PIECE)].entries())
    yield (i > 0 ? "," : "") + some.map(textOf).join();
  yield "]}";
}
