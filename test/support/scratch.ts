import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll } from "vitest";
import { scratchFolder } from "./system.mjs";

/** A folder that lasts for one test file. Call it at the top level. */
export function useScratch() {
  const folder = scratchFolder();
  afterAll(folder.remove);
  const path = (name) => join(folder.path, name);
  const write = (name, content) => {
    writeFileSync(path(name), content);
    return path(name);
  };
  return { path, write };
}
