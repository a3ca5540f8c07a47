import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plus } from "pure-rand/generator/xoroshiro128plus";

/** Uniform numbers in (0, 1). Whatever needs randomness is given one of these. */
export type Random = () => number;

export function seededRandom(seed: number): Random {
  const generator = xoroshiro128plus(Math.imul(seed + 1, 0x9e3779b1));
  // The first outputs of this generator barely differ between seeds.
  for (let i = 0; i < 32; i++) generator.next();
  return () => uniformFloat64(generator) || Number.EPSILON / 4;
}

/** A standard normal value, by Box and Muller's method. */
export const randomNormal = (random: Random): number =>
  Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
