export const METHOD_NAMES = ["envelope", "envelope-realistic", "envelope-pessimistic"] as const;
export type MethodName = (typeof METHOD_NAMES)[number];
