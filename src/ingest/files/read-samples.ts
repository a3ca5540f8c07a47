import { basename } from "node:path";
import { InputError } from "../../errors.js";
import { BadMessage } from "../decode/bad-message.js";
import { MessageDecoder } from "../decode/message.js";
import type { DecodeOptions, Fallback } from "../decode/record.js";
import { SampleBatch } from "../sample-batch.js";
import type { InputTracker } from "./bookmark.js";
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
  admit?: Fallback["admit"];
  /** Lines that it has seen in an earlier run give no samples. */
  tracker?: InputTracker;
}

/** A file's name without its folder and endings, which names the vehicle where the rows do not. */
export const vehicleNameOf = (path: string): string =>
  path === "-" ? "stdin" : basename(path).replace(/(?<=.)(\.[a-z]\w{1,5})?(\.gz)?$/i, "");

/** Streams the samples of a table or of JSON Lines; "-" is standard input. */
export async function* readSamples(
  path: string,
  options: DecodeOptions,
  hooks: ReadHooks,
): AsyncGenerator<SampleBatch> {
  const vehicle = vehicleNameOf(path);
  const fallback: Fallback = { vehicle: () => vehicle, time: () => Number.NaN, admit: hooks.admit };
  let decoder: MessageDecoder | TableDecoder | undefined;
  let line = 0;
  for await (const lines of readLines(path, hooks.onBytes)) {
    const lastKnown = line + (hooks.tracker?.advance(lines) ?? 0);
    const [batch, known] = [new SampleBatch(), new SampleBatch()];
    for (const text of lines) {
      line++;
      if (text === "") continue;
      decoder ??= /^\s*[{[]/.test(text) ? new MessageDecoder(options) : new TableDecoder(options);
      try {
        // Known lines are decoded all the same, for the header that may be among them.
        decoder.decodeText(text, fallback, line > lastKnown ? batch : known);
      } catch (error) {
        if (error instanceof InputError) throw new InputError(`${path}, line ${line}: ${error.message}.`);
        if (!(error instanceof BadMessage)) throw error;
        if (line > lastKnown) hooks.onBadLine({ file: path, line, code: error.code, reason: error.message, text });
      }
    }
    yield batch;
  }
  hooks.tracker?.end();
}
