const QUOTE_NOTHING = ["too-large", "batch-too-large", "damaged-batch", "bad-encoding", "bad-row", "name-too-long"];

/** A message or row that cannot be read. It is set aside and counted, and reading goes on. */
export class BadMessage extends Error {
  override name = "BadMessage";

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }

  /** The message with no number of the record's, since a position may stand in any field of a bad one. */
  get redacted(): string {
    if (QUOTE_NOTHING.includes(this.code)) return this.message;
    // The parser quotes the text around the fault.
    return this.code === "bad-json" ? "it is not JSON" : this.message.replace(/-?\d+(\.\d+)?/g, "#");
  }
}

/** Input that could be read in two ways, until a setting says which. A file is refused; a topic cannot be. */
export class Ambiguity extends BadMessage {}
