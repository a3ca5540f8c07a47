import { it } from "vitest";
import { expectLawHolds } from "../support/histories.js";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const A_TEST = 50;

it.each(Array.from({ length: 1000 / A_TEST }, (_, i) => 1 + A_TEST * i))(
  "the service is never more lenient than analyze, on the histories from seed %d",
  async (first) => {
    for (let seed = first; seed < first + A_TEST; seed++)
      await expectLawHolds(seed, (_, text) => scratch.write("history.jsonl", text));
  },
);
