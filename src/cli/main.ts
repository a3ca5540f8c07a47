#!/usr/bin/env node
import { CommanderError } from "commander";
import { FatalError, InputError } from "../errors.js";
import { createProgram } from "./program.js";

function statusOf(error: unknown): number {
  // Commander has already printed its help or its complaint.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const { name, message, stack } = error as Error;
  const explained = error instanceof InputError || error instanceof FatalError || name.startsWith("KafkaJS");
  process.stderr.write(`tailbound: ${explained ? message : stack}\n`);
  return error instanceof InputError ? 2 : 1;
}

/** Exits once both streams are flushed, so that a socket or an open standard input cannot hold the process. */
function exit(status: number): void {
  process.exitCode = status;
  process.stdout.write("", () => process.stderr.write("", () => process.exit(status)));
}

// A reader such as `head` may close the pipe early. That stops a command, and leaves its status as it is.
process.stdout.on("error", (error: NodeJS.ErrnoException) =>
  process.exit(
    error.code === "EPIPE"
      ? process.exitCode
      : statusOf(new FatalError(`Cannot write to standard output: ${error.message}`)),
  ),
);
// With `2>&1` it takes the notes too, and the result must still be worked out.
process.stderr.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

createProgram(exit)
  .parseAsync()
  .catch((error) => exit(statusOf(error)));
