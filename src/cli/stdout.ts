/** Writes to standard output, and resolves once the system has the text, which gives backpressure. */
export const print = (text: string): Promise<void> =>
  new Promise((resolve) => process.stdout.write(text, () => resolve()));

/** Prints a command's result and gives its status. That is set first, since a closed pipe ends the process at once. */
export async function printResult(text: string, status: number): Promise<number> {
  process.exitCode = status;
  await print(text);
  return status;
}
