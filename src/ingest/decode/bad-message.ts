/** A message or row that cannot be read. It is set aside and counted, and reading goes on. */
export class BadMessage extends Error {
  override name = "BadMessage";

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** Input that could be read in two ways, until a setting says which. A file is refused; a topic cannot be. */
export class Ambiguity extends BadMessage {}
