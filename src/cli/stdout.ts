/** Writes to standard output, and resolves once the system has the text, which gives backpressure. */
export const print = (text: string): Promise<void> =>
  new Promise((resolve) => process.stdout.write(text, () => resolve()));
