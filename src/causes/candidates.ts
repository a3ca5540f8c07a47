// Which columns are searched as conditions, and why the others are not.
import { mean, midRanks, sortedAscending, sum } from "../estimators/numerics/descriptive.js";
import { thinned } from "../model/lists.js";
import { sourceOf } from "../model/source.js";
import type { Value } from "./condition-log.js";
import type { Observation } from "./observations.js";

export interface Candidate {
  name: string;
  kind: "number" | "text" | "place";
  /** Its place among a block's values, if it is a column of the input. */
  column?: number;
  valueIn(block: Observation): Value;
  /** It never changes within a drive, so only differences between vehicles can show its effect. */
  isOfVehicle: boolean;
}

export interface LeftOut {
  name: string;
  why: string;
}

const NAMES_AN_ERROR = /(^|[^a-z])(err|error|errors|rmse|ate|rpe|deviation)([^a-z]|$)/;
const NAMES_AN_ID = /(^|[^a-z])(id|uuid|guid|seq|sequence|index|idx|hash)$/;
/** With more values than this, a column is a measurement and no code. */
const MANY_VALUES = 20;

/** So many of a column's values show what it is. */
const SAMPLED = 4000;

const wordsOf = (name: string): string => name.replace(/([a-z])([A-Z])/g, "$1_$2").toLowerCase();

function rankCorrelation(a: number[], b: number[]): number {
  const [x, y] = [a, b].map((values) => midRanks(Float64Array.from(values)).map((rank) => rank - (a.length + 1) / 2));
  const dot = (first: Float64Array, second: Float64Array): number => sum(first.map((value, i) => value * second[i]));
  return dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y));
}

/** It rises with the error and with nothing else; or it is one side of the error, which it often nearly equals and never passes. */
function restatesError(values: number[], errors: number[]): boolean {
  const sizes = values.map(Math.abs);
  const closeness = Math.max(...[values, sizes].map((each) => Math.abs(rankCorrelation(each, errors)) || 0));
  const ratios = sortedAscending(sizes.flatMap((size, i) => (errors[i] > 0 ? size / errors[i] : [])));
  const at = (share: number): number => ratios[Math.floor(share * (ratios.length - 1))];
  return closeness > 0.99 || (closeness > 0.3 && at(0.95) > 0.97 * at(0.999));
}

/** `given` has each block's value, in order. */
function whyLeftOut(name: string, kind: Candidate["kind"], all: Observation[], given: Value[]): string | null {
  if (given.every((value) => value === given[0])) return "it never changes";
  const [blocks, values] = [all.filter((_, i) => given[i] !== null), given.filter((value) => value !== null)];
  const distinct = new Set(kind === "text" ? values : thinned(values, SAMPLED)).size;
  const starts = (i: number): boolean => i === 0 || blocks[i].source !== blocks[i - 1].source;
  const changes = [...values.keys()].filter((i) => !starts(i) && values[i] !== values[i - 1]);
  if (kind === "text") {
    const spells = changes.length + values.filter((_, i) => starts(i)).length;
    const isIdentifier = NAMES_AN_ID.test(wordsOf(name)) ? spells < 1.1 * distinct : distinct > 0.9 * values.length;
    return isIdentifier && distinct > 1 ? "it is an identifier" : null;
  }
  if (distinct <= MANY_VALUES) return null;
  const numbers = values as number[];
  const rising = mean(changes.map((i) => Number(numbers[i] > numbers[i - 1])));
  if (changes.length > MANY_VALUES && Math.max(rising, 1 - rising) > 0.98) return "it restates the time";
  const errors = thinned(blocks, SAMPLED).map(({ largest }) => largest);
  return NAMES_AN_ERROR.test(wordsOf(name)) || restatesError(thinned(numbers, SAMPLED), errors)
    ? "it restates the error"
    : null;
}

/** `byName` says why a column is no condition, where its name shows that. */
export function candidatesOf(
  blocks: Observation[],
  names: string[],
  byName: (name: string) => string | null,
): { candidates: Candidate[]; leftOut: LeftOut[] } {
  const leftOut: LeftOut[] = [];
  const columns = names.flatMap((name, column) => {
    const given = blocks.map(({ values }) => values[column]).filter((value) => value != null);
    const numbers = given.filter((value) => typeof value === "number").length;
    const kind: Candidate["kind"] =
      numbers > 0.9 * given.length && !NAMES_AN_ID.test(wordsOf(name)) ? "number" : "text";
    const valueIn = ({ values }: Observation): Value => {
      const value = values[column] ?? null;
      if (kind === "number") return typeof value === "number" ? value : null;
      return value === null ? null : String(value);
    };
    const why = byName(name) ?? whyLeftOut(name, kind, blocks, blocks.map(valueIn));
    if (why !== null) leftOut.push({ name, why });
    return why === null ? { name, kind, column, valueIn } : [];
  });
  const sources = new Map([...new Set(blocks.map(({ source }) => source))].map((id) => [id, sourceOf(id)]));
  const labels: Omit<Candidate, "isOfVehicle">[] = [
    { name: "context", kind: "text", valueIn: ({ context }) => context },
    { name: "vehicle", kind: "text", valueIn: ({ vehicle }) => vehicle },
    { name: "release", kind: "text", valueIn: ({ source }) => sources.get(source)?.release ?? null },
  ];
  const varied = labels.filter(({ valueIn }) => blocks.some((block) => valueIn(block) !== valueIn(blocks[0])));
  const changes = ({ valueIn }: (typeof labels)[0]): boolean =>
    blocks.some(
      (block, i) => i > 0 && block.source === blocks[i - 1].source && valueIn(block) !== valueIn(blocks[i - 1]),
    );
  const candidates = [...columns, ...varied].map((each) => ({ ...each, isOfVehicle: !changes(each) }));
  if (blocks.some(({ position }) => position !== null))
    candidates.push({ name: "place", kind: "place", valueIn: () => null, isOfVehicle: false });
  return { candidates, leftOut };
}
