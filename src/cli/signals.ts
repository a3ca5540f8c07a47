/** Aborts on the first SIGTERM or SIGINT, so that the command can stop cleanly. A second one ends the process. */
export function stopSignal(): AbortSignal {
  const stop = new AbortController();
  for (const name of ["SIGTERM", "SIGINT"])
    process.on(name, () => (stop.signal.aborted ? process.exit(1) : stop.abort()));
  return stop.signal;
}
