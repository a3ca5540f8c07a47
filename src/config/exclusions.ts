import { z } from "zod";
import { isoSeconds } from "../ingest/decode/time.js";
import { text } from "./values.js";

const EXPECTED_TIME = "an ISO 8601 time, or seconds as the recording counts them";

const time = z.preprocess(
  (value) => (typeof value === "string" ? isoSeconds(value) : value),
  z.number({ error: EXPECTED_TIME }).refine((seconds) => seconds < 1e10, { error: EXPECTED_TIME }),
);

const exclusion = z
  .strictObject({ vehicle: text, from: time, to: time, why: text }, { error: "vehicle, from, to and why" })
  .refine(({ from, to }) => from < to, { error: "a from that is before its to" });

export const exclusions = z.array(exclusion, { error: "a list of stretches, each with vehicle, from, to and why" });
