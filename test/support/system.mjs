import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const onPath = (program) => spawnSync("sh", ["-c", 'command -v "$0"', program]).stdout.toString().trim() || null;

/** Whether tests that need something can run. Its absence is a skip with a message, but in CI a failure. */
export function available(present, what) {
  if (present) return true;
  if (process.env.CI) throw new Error(`CI needs ${what}.`);
  process.stderr.write(`Skipping the tests that need ${what}.\n`);
  return false;
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export function scratchFolder() {
  const path = mkdtempSync(join(tmpdir(), "tailbound-"));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

/** Polls until `probe` gives something truthy, and returns that. */
export async function until(what, probe, { seconds = 60, everyMs = 100 } = {}) {
  let last;
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(everyMs)) {
    try {
      const value = await probe();
      if (value) return value;
    } catch (error) {
      last = error;
    }
  }
  throw new Error(`Timed out waiting for ${typeof what === "function" ? what() : what}`, { cause: last });
}

/** Signals a child process, and resolves to its exit status once it has ended. */
export async function endProcess(child, signal = "SIGKILL") {
  if (child.exitCode === null && child.signalCode === null) {
    child.kill(signal);
    await once(child, "exit");
  }
  return child.exitCode;
}
