import { basename } from "node:path";
import { InputError } from "../../errors.js";
import { SampleBatch } from "../../model/sample-batch.js";
import { BadMessage } from "../decode/bad-message.js";
import { type DecodeOptions, type Fallback, MAX_NAME_LENGTH } from "../decode/record.js";
import type { InputTracker } from "./bookmark.js";
import { COMMENT } from "./cells.js";
import { JsonDecoder } from "./json-text.js";
import { readLines } from "./lines.js";
import { TableDecoder } from "./table.js";

export interface BadLine {
  file: string;
  line: number;
  code: string;
  reason: string;
  text: string;
}

export interface ReadHooks {
  onBadLine(bad: BadLine): void;
  onBytes?(count: number): void;
  /** Told how the input is read, and what is odd about it, a sentence at a time. */
  onNote?(sentence: string): void;
  /** The vehicle where the rows name none; by default the file's name. */
  vehicle?: string;
  admit?: Fallback["admit"];
  /** Lines that it has seen in an earlier run give no samples. */
  tracker?: InputTracker;
}

/** A file's name without its folder and endings, which names the vehicle where the rows do not. */
export const vehicleNameOf = (path: string): string =>
  path === "-" ? "stdin" : basename(path).replace(/(?<=.)(\.[a-z]\w{1,5})?(\.gz)?$/i, "");

function decoderFor(head: string[], options: DecodeOptions): JsonDecoder | TableDecoder {
  const lines = head.filter((line) => line.trim() !== "" && !COMMENT.test(line));
  // A capture may begin in the middle of a line, so the second line has a say too.
  const isJson = lines.slice(0, 2).some((line) => /^\s*(\{|\[\s*([{[\]]|$))/.test(line));
  return isJson ? new JsonDecoder(lines[0], options) : new TableDecoder(head, options);
}

/** Streams the samples of a table or of JSON; "-" is standard input. */
export async function* readSamples(
  path: string,
  options: DecodeOptions,
  hooks: ReadHooks,
): AsyncGenerator<SampleBatch> {
  const vehicle = (hooks.vehicle ?? vehicleNameOf(path)).slice(0, MAX_NAME_LENGTH);
  const fallback: Fallback = { vehicle: () => vehicle, time: () => Number.NaN, admit: hooks.admit };
  let decoder: JsonDecoder | TableDecoder | undefined;
  let line = 0;
  const located = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw error instanceof InputError
        ? new InputError(`${path}${line > 0 ? `, line ${line}` : ""}: ${error.message}.`)
        : error;
    }
  };
  const decodeAll = (lines: string[], lastKnown: number): SampleBatch => {
    const [batch, known] = [new SampleBatch(), new SampleBatch()];
    if (lines.some((text) => text.trim() !== "")) decoder ??= decoderFor(lines, options);
    for (const text of lines) {
      try {
        // Lines that an earlier run took in are decoded all the same, as a row or object may go on past them.
        decoder?.decodeLine(text, fallback, ++line > lastKnown ? batch : known);
      } catch (error) {
        if (!(error instanceof BadMessage)) throw error;
        if (line > lastKnown)
          hooks.onBadLine({ file: path, line, code: error.code, reason: error.message, text: text.slice(0, 1000) });
      }
    }
    if (decoder === undefined) line += lines.length;
    return batch;
  };
  for await (const lines of readLines(path, options.maxMessageBytes, hooks.onBytes)) {
    const lastKnown = line + (hooks.tracker?.advance(lines) ?? 0);
    yield located(() => decodeAll(lines, lastKnown));
  }
  located(() => decoder?.end());
  hooks.tracker?.end();
}
