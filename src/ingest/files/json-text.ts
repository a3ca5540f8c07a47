import { InputError } from "../../errors.js";
import type { SampleBatch } from "../../model/sample-batch.js";
import { MessageDecoder } from "../decode/message.js";
import type { DecodeOptions } from "../decode/options.js";
import type { Fallback } from "../decode/record.js";
import { COMMENT } from "./cells.js";
import { ObjectScanner } from "./json-objects.js";
import type { RowDecoder } from "./rows.js";

/** Decodes JSON Lines, or the objects of a JSON document that is spread over lines, one at a time. */
export class JsonDecoder implements RowDecoder {
  private readonly messages: MessageDecoder;
  private readonly isSpread: boolean;
  private readonly scanner = new ObjectScanner();
  private open = "";

  constructor(
    firstLine: string,
    private readonly options: DecodeOptions,
  ) {
    this.messages = new MessageDecoder(options);
    this.isSpread = /^(\{|\[|\[.*[,{])$/.test(firstLine.trim());
  }

  get reading(): string | null {
    const { reading } = this.messages.record;
    return reading && `JSON; ${reading}`;
  }

  get unread(): string[] {
    return this.messages.record.unread;
  }

  decodeLine(line: string, fallback: Fallback, batch: SampleBatch): void {
    if (line[0] !== "{" && (line.trim() === "" || COMMENT.test(line))) return;
    const text = this.isSpread ? this.objectsEndedBy(line) : line;
    if (text !== null) this.messages.decodeText(text, fallback, batch);
  }

  end(): void {
    if (this.scanner.depth > 0) throw new InputError("it ends in the middle of an object");
    this.messages.record.end();
  }

  /** The outermost objects that end in this line, as an array's text. */
  private objectsEndedBy(line: string): string | null {
    const objects: string[] = [];
    let from = 0;
    for (const i of this.scanner.marksIn(`${line}\n`)) {
      if (line[i] === "{") from = i;
      else if (line[i] === "}") {
        objects.push(this.open + line.slice(from, i + 1));
        this.open = "";
      }
    }
    if (this.scanner.depth > 0) this.open += line.slice(from);
    if (this.open.length > this.options.maxMessageBytes)
      throw new InputError("an object is over --max-message-bytes; write one message a line");
    return objects.length === 0 ? null : `[${objects.join()}]`;
  }
}
