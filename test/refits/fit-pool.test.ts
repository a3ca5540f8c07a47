import { afterAll, expect, it } from "vitest";
import { FitPool } from "../../dist/index.js";
import { fixturePath } from "../support/data.mjs";
import { useScratch } from "../support/scratch.js";

const scratch = useScratch();
const pool = new FitPool({ workers: 1, deadlineSeconds: 2, filename: fixturePath("unruly-worker.mjs") });
afterAll(() => pool.close());
const attempt = (behaviour, marker, method) => pool.fit({ behaviour, marker, options: { periods: [1], method } });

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

it("sends the default method's fits together while the thread is busy, and one that fails spoils no other", async () => {
  const fitAll = (...behaviours) =>
    Promise.all(behaviours.map((each, i) => attempt(each, each === "work" && i, "calibrated")));
  expect(await fitAll("work", "work", "work")).toEqual([
    { status: "ok", marker: 0 },
    { status: "ok", marker: 1, together: 2 },
    { status: "ok", marker: 2, together: 2 },
  ]);
  const statuses = (await fitAll("work", "work", "die", "hang", "work")).map(({ status }) => status);
  expect(statuses).toEqual(["ok", "ok", "unreliable", "unreliable", "ok"]);
});
