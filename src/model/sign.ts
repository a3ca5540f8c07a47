export const SIGNS = ["magnitude", "positive", "negative", "raw"] as const;
export type Sign = (typeof SIGNS)[number];

/** The part of a signed error that is watched. NaN stays NaN. */
export function signedPart(error: number, sign: Sign): number {
  if (sign === "magnitude") return Math.abs(error);
  return sign === "raw" ? error : Math.max(0, sign === "positive" ? error : -error);
}
