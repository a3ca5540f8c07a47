import type { Look } from "../comparison/looks.js";
import { duration } from "./words.js";

/** Which look gave the answer, what it leaves out, and when the next comes. */
export function lookText({ number, drivingSeconds, laterSeconds, nextInSeconds }: Look): string {
  const which = number === 0 ? "first" : "next";
  const next = nextInSeconds
    ? `The ${which} look comes after about ${duration(nextInSeconds)} more of the candidate's driving.`
    : `The ${which} look waits for a little more driving${number === 0 ? ", and for 50 minutes of the baseline's" : ""}.`;
  if (number === 0) return `No look has been taken yet. The candidate has driven ${duration(laterSeconds)}. ${next}`;
  const taken = `This is look ${number}, on the candidate's first ${duration(drivingSeconds)} of driving.`;
  if (nextInSeconds !== null) return `${taken} ${next}`;

  return `${taken} It decides, and does not speak for the ${duration(laterSeconds)} driven since.`;
}
