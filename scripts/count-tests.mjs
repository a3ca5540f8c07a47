// Adds up Vitest's JSON reports. A file that failed before any of its tests ran counts as one failure.
import { readFileSync } from "node:fs";

const counts = { passed: 0, failed: 0, skipped: 0 };
for (const path of process.argv.slice(2)) {
  for (const { status, assertionResults: tests } of JSON.parse(readFileSync(path, "utf8")).testResults) {
    for (const test of tests) counts[test.status in counts ? test.status : "skipped"]++;
    if (status === "failed" && !tests.some((test) => test.status === "failed")) counts.failed++;
  }
}
if (counts.skipped > 0) console.log(`Skipped: ${counts.skipped}`);
console.log(`${counts.passed} passed, ${counts.failed} failed`);
