import { destination, type Logger, pino, stdTimeFunctions } from "pino";

export type { Logger };

/** JSON lines on standard error, which leaves standard output to results. */
export const createLogger = (level: string): Logger =>
  pino(
    { level, base: null, timestamp: stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    destination({ fd: 2, sync: true }),
  );

const warned = new WeakMap<Logger, Map<string, { at: number; repeats: number }>>();

/** Gives a warning at most once in a while, with the number of `repeats` that were left out since the last. */
export function warnSparingly(log: Logger, fields: object, message: string, everyMs = 60_000): void {
  const messages = warned.get(log) ?? new Map();
  warned.set(log, messages);
  const last = messages.get(message);
  if (last && Date.now() - last.at < everyMs) {
    last.repeats++;
    return;
  }
  log.warn({ ...fields, repeats: last?.repeats }, message);
  messages.set(message, { at: Date.now(), repeats: 0 });
}
