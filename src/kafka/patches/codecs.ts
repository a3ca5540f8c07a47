import { createRequire } from "node:module";
import { decompress } from "fzstd";
import kafkajs from "kafkajs";

const require = createRequire(import.meta.url);

/** kafkajs knows only gzip, and stops on a batch in any other codec. Each of these loads when first met. */
export function registerCodecs(): void {
  const { CompressionCodecs, CompressionTypes } = kafkajs;
  CompressionCodecs[CompressionTypes.Snappy] = () => require("kafkajs-snappy")();
  CompressionCodecs[CompressionTypes.LZ4] = () => new (require("@2l/kafkajs-lz4"))().codec();
  CompressionCodecs[CompressionTypes.ZSTD] = () => ({
    decompress: async (bytes: Buffer) => Buffer.from(decompress(bytes)),
  });
}
