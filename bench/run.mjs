// Measures each row beside its peer and prints Markdown: npm run bench [-- ROW...]
import { execFileSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { files, input, joining } from "./commands.mjs";
import { compare, explain } from "./decisions.mjs";
import { envelope, refit } from "./fits.mjs";
import { formats } from "./formats.mjs";
import { memory, operators, small, window } from "./operators.mjs";
import { fleet, full, kafka, overload, restore } from "./service.mjs";
import { view } from "./view.mjs";

const ROWS = {
  envelope,
  refit,
  window,
  operators,
  memory,
  small,
  files,
  formats,
  compare,
  explain,
  input,
  join: joining,
  kafka,
  fleet,
  full,
  overload,
  restore,
  view,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ROWS);
if (!chosen.every((name) => name in ROWS)) throw new Error(`The rows are ${Object.keys(ROWS).join(", ")}.`);
if (globalThis.gc) await ROWS[chosen[0]]();
else {
  console.log(
    `${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}\n\n| Work | tailbound | Beside | Outcome |\n|---|---|---|---|`,
  );
  // A process a row, so that none runs on code that another has warmed or a heap that it has filled.
  for (const name of chosen)
    execFileSync(process.execPath, ["--expose-gc", fileURLToPath(import.meta.url), name], { stdio: "inherit" });
}
