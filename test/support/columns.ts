import { RecordDecoder } from "../../dist/ingest/kafka-records.js";
import { Counters } from "../../dist/model/counters.js";
import { decodeOptions, sourcesIn } from "./decode.js";

/** A batch's samples with every column. */
export const rowsIn = (batch) =>
  sourcesIn(batch).map((vehicle, i) => ({
    vehicle,
    context: batch.contexts.at(i),
    position: batch.positionAt(i),
    ...Object.fromEntries(["time", "timeSource", "speed", "odometer"].map((key) => [key, batch[key][i] ?? Number.NaN])),
    ...Object.fromEntries(Object.entries(batch.errors).map(([axis, column]) => [axis, column[i]])),
  }));

export async function rowsOf(batches) {
  const rows = [];
  for await (const batch of batches) rows.push(...rowsIn(batch));
  return rows;
}

/** Decodes a partition's records, each a key and a value: bytes, text or a message. Their timestamp is 1000 s. */
export function topicReader(settings?, registry?) {
  const decoder = new RecordDecoder(decodeOptions(settings), new Counters(), registry);
  const bytesOf = (value) =>
    Buffer.from(value.constructor === String || Buffer.isBuffer(value) ? value : JSON.stringify(value));
  return async (given, partition = 0) => {
    const records = given.map(([key, value, more], i) => ({
      key: key && Buffer.from(key),
      value: bytesOf(value),
      offset: String(i),
      timestamp: "1000000",
      ...more,
    }));
    const rows = [];
    const take = async (batch) => void rows.push(...rowsIn(batch));
    const letters = await decoder.decode(records, { topic: "t", partition }, undefined, take);
    return { rows, codes: letters.map(({ headers }) => headers.code) };
  };
}
