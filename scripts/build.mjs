import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { buildSync } from "esbuild";

const require = createRequire(import.meta.url);

rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [require.resolve("typescript/bin/tsc")], { stdio: "inherit" });
if (status !== 0) process.exit(1);
chmodSync("dist/cli/main.js", 0o755);

// A browser turns CRLF into LF before it checks the script's hash.
const licence = readFileSync(require.resolve("uplot/LICENSE"), "utf8").replaceAll("\r\n", "\n");
buildSync({
  entryPoints: { client: "dist/outputs/view/client.js", uplot: "uplot/dist/uPlot.min.css" },
  outdir: "dist/browser",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  banner: { js: `/*! Includes uPlot, https://github.com/leeoniya/uPlot\n${licence}*/` },
});
