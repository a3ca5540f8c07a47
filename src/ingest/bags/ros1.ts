import { type Channel, type Container, decompressorOf, type Message, type Part } from "./container.js";
import type { FileBytes } from "./file-bytes.js";

const Op = { message: 2, bagHeader: 3, index: 4, chunk: 5, chunkInfo: 6, connection: 7 };

/** The bytes after a length of four bytes. */
function sized(bytes: Buffer, at: number): Buffer {
  const end = at + 4 + bytes.readUInt32LE(at);
  if (end > bytes.length) throw new Error("a length runs past the end of its record");
  return bytes.subarray(at + 4, end);
}

/** A header is a row of name=value. */
function headerField(header: Buffer, name: string): Buffer {
  for (let at = 0; at < header.length; ) {
    const field = sized(header, at);
    if (field[name.length] === 0x3d && field.toString("latin1", 0, name.length) === name)
      return field.subarray(name.length + 1);
    at += 4 + field.length;
  }
  throw new Error(`a record has no field ${name}`);
}

/**
 * The records of a ROS 1 bag (wiki.ros.org/Bags/Format/2.0). @foxglove/rosbag reads only through the index, which a
 * bag lacks if its recorder was stopped by force.
 */
export class Ros1Bag implements Container {
  readonly name = "ROS 1 bag";
  readonly firstPart = "#ROSBAG V2.0\n".length;
  readonly channels = new Map<number, Channel>();
  /** The index ends with a record for each chunk. */
  private chunks = 0;
  private chunkInfos = 0;

  constructor(private readonly file: FileBytes) {}

  async indexStart(): Promise<number> {
    return Number(headerField(await this.headerAt(this.firstPart), "index_pos").readBigUInt64LE());
  }

  async partAt(at: number): Promise<Part> {
    const header = await this.headerAt(at);
    const op = headerField(header, "op")[0];
    const start = at + 8 + header.length;
    const length = (await this.file.read(start - 4, 4)).readUInt32LE();
    if (op === Op.bagHeader) [this.chunks, this.chunkInfos] = [headerField(header, "chunk_count").readUInt32LE(), 0];
    // A recorder writes a chunk's length when it closes the chunk; the records of an open one follow as they are.
    const isOpen = op === Op.chunk && length === 0;
    return {
      end: start + length,
      isLast: op === Op.chunkInfo && ++this.chunkInfos === this.chunks,
      messages: async () => {
        if (isOpen || op === Op.bagHeader || op === Op.index || op === Op.chunkInfo) return [];
        const data = await this.file.read(start, length);
        return op === Op.chunk ? this.messagesInChunk(header, data) : this.messagesIn(header, data);
      },
    };
  }

  private async headerAt(at: number): Promise<Buffer> {
    return this.file.read(at + 4, (await this.file.read(at, 4)).readUInt32LE());
  }

  private async messagesInChunk(chunk: Buffer, packed: Buffer): Promise<Message[]> {
    const compression = headerField(chunk, "compression").toString();
    const size = headerField(chunk, "size").readUInt32LE();
    const plain = compression === "none" ? packed : (await decompressorOf(compression))(packed, size);
    const bytes = Buffer.from(plain.buffer, plain.byteOffset, plain.length);
    const messages: Message[] = [];
    for (let at = 0; at < bytes.length; ) {
      const header = sized(bytes, at);
      const data = sized(bytes, at + 4 + header.length);
      messages.push(...this.messagesIn(header, data));
      at += 8 + header.length + data.length;
    }
    return messages;
  }

  private messagesIn(header: Buffer, data: Buffer): Message[] {
    const op = headerField(header, "op")[0];
    const id = headerField(header, "conn").readUInt32LE();
    const channel = this.channels.get(id);
    if (op === Op.message && channel !== undefined) return [{ channel, data }];
    if (op !== Op.connection) throw new Error("a record is of no known type or topic");
    if (channel === undefined) {
      this.channels.set(id, {
        topic: headerField(header, "topic").toString(),
        type: headerField(data, "type").toString(),
        encoding: "ros1",
        definition: headerField(data, "message_definition").toString(),
      });
    }
    return [];
  }
}
