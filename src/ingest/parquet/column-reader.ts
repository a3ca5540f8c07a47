import { createContext, Script } from "node:vm";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { crc32 } from "@node-rs/crc32";
import type { ColumnMetaData, DecodedArray, FileMetaData, SchemaTree } from "hyparquet";
import { parquetHeader, readPage } from "hyparquet/src/column.js";
import { convert, DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { compressors as allCompressors } from "hyparquet-compressors";
import { InputError } from "../../errors.js";
import type { FileBytes } from "../bags/file-bytes.js";

/** A page's header may hold the least and the greatest value, which writers keep far below this. */
const LONGEST_HEADER = 1 << 15;

/** A page is unpacked whole, and a few bytes may stand for any number of values. Writers aim for 1 MB. */
const LARGEST_PAGE = 128 << 20;
const MOST_VALUES_A_PAGE = 5_000_000;

const seconds =
  (perSecond: bigint) =>
  (count: bigint): number =>
    Number(count / perSecond) + Number(count % perSecond) / Number(perSecond);

/** The library's own give Dates, which end at the millisecond. */
const parsers = {
  ...DEFAULT_PARSERS,
  timestampFromMilliseconds: seconds(1000n),
  timestampFromMicroseconds: seconds(1_000_000n),
  timestampFromNanoseconds: seconds(1_000_000_000n),
  dateFromDays: (days: number): number => days * 86_400,
};

/** Node's own gzip checks its checksum, which the library's does not. */
const compressors = {
  ...allCompressors,
  GZIP: (input: Uint8Array, size: number): Uint8Array => gunzipSync(input, { maxOutputLength: size || 1 }),
  BROTLI: (input: Uint8Array, size: number): Uint8Array => brotliDecompressSync(input, { maxOutputLength: size || 1 }),
};

const [context, call] = [createContext(), new Script("work()")];

/** Some damage sends the library into an endless loop, and only a script's timeout can end one. */
function withDeadline<T>(work: () => T): T {
  context.work = work;
  return call.runInContext(context, { timeout: 60_000 });
}

/** One column's values in order. It holds a page at a time, since a row group may be the whole file. */
export class ColumnReader {
  private readonly pages: AsyncGenerator<DecodedArray>;
  private page: DecodedArray = [];
  private used = 0;

  /** `schemaPath` leads from the root to a leaf, through no list. */
  constructor(
    private readonly file: FileBytes,
    metadata: FileMetaData,
    private readonly schemaPath: SchemaTree[],
  ) {
    this.pages = this.allPages(metadata);
  }

  async take(count: number): Promise<unknown[]> {
    const values = new Array<unknown>(count);
    for (let filled = 0; filled < count; ) {
      if (this.used === this.page.length) {
        const next = await this.pages.next();
        if (next.done) throw new Error("a column ends early");
        [this.page, this.used] = [next.value, 0];
      }
      while (filled < count && this.used < this.page.length) {
        let value = this.page[this.used++];
        // The library wraps a value once for each struct around it that may be null.
        while (Array.isArray(value)) value = value[0];
        values[filled++] = value ?? null;
      }
    }
    return values;
  }

  private async *allPages({ row_groups }: FileMetaData): AsyncGenerator<DecodedArray> {
    const path = this.schemaPath[this.schemaPath.length - 1].path.join("\0");
    for (const { columns, num_rows } of row_groups) {
      const chunk = columns.find(({ meta_data }) => meta_data?.path_in_schema.join("\0") === path)?.meta_data;
      if (chunk === undefined) throw new Error("a row group lacks a column");
      yield* this.pagesOf(chunk, Number(num_rows));
    }
  }

  private async *pagesOf(chunk: ColumnMetaData, rows: number): AsyncGenerator<DecodedArray> {
    const { file, schemaPath } = this;
    const { element, path } = schemaPath[schemaPath.length - 1];
    const { type, codec } = chunk;
    const decoder = { pathInSchema: path, type, codec, element, schemaPath, parsers, compressors };
    const readerAt = async (at: number, length: number) => {
      const bytes = await file.read(at, length);
      return { bytes, view: new DataView(bytes.buffer, bytes.byteOffset, length), offset: 0 };
    };
    let dictionary: DecodedArray | undefined;
    let at = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
    for (let left = rows; left > 0; ) {
      const head = await readerAt(at, Math.min(LONGEST_HEADER, file.size - at));
      const header = parquetHeader(head);
      const body = await readerAt(at + head.offset, header.compressed_page_size);
      at += head.offset + header.compressed_page_size;
      const count = (header.data_page_header ?? header.data_page_header_v2)?.num_values ?? 0;
      const entries = header.dictionary_page_header?.num_values ?? 0;
      if (header.uncompressed_page_size > LARGEST_PAGE || Math.max(count, entries) > MOST_VALUES_A_PAGE)
        throw new InputError(
          "a page holds over 128 MB or 5 million values; write it again with smaller pages or row groups",
        );
      if (count > left || entries > header.uncompressed_page_size)
        throw new Error("a page claims more than it can hold");
      const v2 = header.data_page_header_v2;
      if (v2 && !(v2.definition_levels_byte_length >= 0 && v2.repetition_levels_byte_length >= 0))
        throw new Error("a page's header is incomplete");
      if (header.crc !== undefined && header.crc >>> 0 !== crc32(body.bytes))
        throw new Error("a page fails its checksum");
      const { data = [] } = withDeadline(() => readPage(body, header, decoder, dictionary, undefined, 0));
      if (header.type === "DICTIONARY_PAGE") {
        dictionary = convert(data, decoder);
      } else {
        // A damaged index into the dictionary gives undefined, which must not pass for null.
        if (data.length !== count || (Array.isArray(data) && data.includes(undefined)))
          throw new Error("a page has lost values");
        left -= count;
        yield data;
      }
    }
  }
}
