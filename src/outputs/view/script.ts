import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

/** Compiled modules that import nothing but earlier ones, and share no top-level name, so that they can be joined. */
const MODULES = [
  ...["axes", "sample-batch", "account", "stream"].map((name) => `../../model/${name}`),
  ...["risk", "words", "csv"].map((name) => `../${name}`),
  ..."html excursions rows selection overview plots map chart stream-view fleet-view source address client".split(" "),
];

export const uplotFile = (name: string): string =>
  readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), "utf8");

/** uPlot and the client, as one script that loads nothing. */
export function clientScript(): string {
  const modules = MODULES.map((name) =>
    readFileSync(new URL(`${name}.js`, import.meta.url), "utf8").replace(/^import [^;]*;|^export /gm, ""),
  );
  // A browser turns CRLF into LF before it checks the script's hash.
  return [uplotFile("uPlot.iife.min.js"), ...modules].join("\n").replaceAll("\r\n", "\n");
}
