import { expect, it } from "vitest";
import { startService } from "../support/cli.mjs";

it("the demo shows bounds, and then the degrading vehicle's alert", async ({ onTestFinished }) => {
  const demo = await startService(["demo"]);
  onTestFinished(() => demo.stop("SIGKILL"));
  await demo.until("the table", () => /av-12 +horizontal .* 100h .* within/.test(demo.stdout));
  await demo.until("the alert", () => /ALERT av-12: .* -> (at-risk|exceeded)/.test(demo.stdout), { seconds: 120 });
  expect(await demo.stop()).toBe(0);
});
