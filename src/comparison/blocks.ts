import type { DrivenBlock } from "../driving/blocks.js";

export const SIDES = ["baseline", "candidate"] as const;
export type Side = (typeof SIDES)[number];

export const bySide = <T>(of: (side: Side) => T): Record<Side, T> => ({
  baseline: of("baseline"),
  candidate: of("candidate"),
});

export interface Block extends DrivenBlock {
  side: Side;
}

export const totalOf = <T extends Block>(blocks: T[], of: (block: T) => number): number =>
  blocks.reduce((total, block) => total + of(block), 0);

export const secondsOf = (blocks: Block[]): number => totalOf(blocks, ({ seconds }) => seconds);

export const largestOf = (blocks: Block[]): number =>
  blocks.reduce((most, { largest }) => Math.max(most, largest), -Infinity);

export function groupBy<T, Key>(items: T[], keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

export const onSide = <T extends Block>(blocks: T[], side: Side): T[] => blocks.filter((each) => each.side === side);
