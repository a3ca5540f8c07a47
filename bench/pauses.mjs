// Preloaded into the service. Each second it logs the longest time for which the main thread did not turn.
import { monitorEventLoopDelay } from "node:perf_hooks";
import { isMainThread } from "node:worker_threads";

if (isMainThread) {
  const delays = monitorEventLoopDelay({ resolution: 5 });
  delays.enable();
  setInterval(() => {
    process.stderr.write(`${JSON.stringify({ pauseMs: delays.max / 1e6 })}\n`);
    delays.reset();
  }, 1000).unref();
}
