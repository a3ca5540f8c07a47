/** Bad usage or input: the message names the cause and the place, and the command exits with status 2. */
export class InputError extends Error {
  override name = "InputError";
}

/** The input lacks something that more of it may bring, so a command that follows a topic waits. */
export class MissingDataError extends InputError {}

/** A failure that retrying cannot mend. The message says what to do, so it is shown without a stack. */
export class FatalError extends Error {
  override name = "FatalError";
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** A user's value for use in a message: short, quoted, and free of control characters. */
export function quoted(value: unknown): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "an object";
  const text = String(value);
  const shown = text.length > 60 ? `${text.slice(0, 60)}…` : text;
  return typeof value === "string" ? JSON.stringify(shown) : shown;
}
