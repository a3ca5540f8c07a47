import { afterAll, expect, it } from "vitest";
import { FitPool } from "../../src/index.js";
import { fixturePath } from "../support/data.mjs";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const pool = new FitPool({ workers: 1, deadlineSeconds: 2, filename: fixturePath("unruly-worker.mjs") });
afterAll(() => pool.close());
const attempt = (behaviour, marker) => pool.fit({ behaviour, marker, options: { periods: [1] } });

it("gives up a fit at its deadline, and the fit queued behind it still gets its full time", async () => {
  const [hung, next] = await Promise.all([attempt("hang"), attempt("work")]);
  expect(hung).toMatchObject({ status: "unreliable", reasons: [{ code: "fit-timeout" }], levels: [{ upper: null }] });
  expect(next.status).toBe("ok");
});

it("tries again when a worker dies", async () => {
  expect((await attempt("die-once", scratch.path("died"))).status).toBe("ok");
});

it("reports a fit that kills every worker, and carries on", async () => {
  expect(await attempt("die")).toMatchObject({ status: "unreliable", reasons: [{ code: "fit-failed" }] });
  expect((await attempt("work")).status).toBe("ok");
});
