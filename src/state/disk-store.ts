import { mkdir, open, readdir, readFile, rename, rm, truncate, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { FatalError, InputError, messageOf } from "../errors.js";
import { type Checkpoint, DamagedState } from "./frame.js";

/** Which log holds the state, and how much of it is committed. Renaming this file into place is the commit. */
interface Head {
  generation: number;
  bytes: number;
}

const logName = (generation: number): string => `checkpoints-${generation}.log`;
const LOG_NAME = /^checkpoints-\d+\.log$/;
const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

async function writeDurably(path: string, flags: string, content: Buffer, at: number): Promise<void> {
  const file = await open(path, flags);
  try {
    for (let done = 0; done < content.length; ) {
      done += (await file.write(content, done, content.length - done, at + done)).bytesWritten;
    }
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Checkpoints in a folder: a snapshot and the changes since, in one file. A crash leaves the last commit whole. */
export class DiskStore {
  private head: Head = { generation: 0, bytes: 0 };

  constructor(private readonly folder: string) {}

  /** Takes the folder for this process, and gives its committed checkpoints end to end. */
  async open(): Promise<Buffer> {
    await this.lock();
    const names = await readdir(this.folder);
    if (!names.includes("head.json")) {
      if (names.some((name) => LOG_NAME.test(name))) throw new DamagedState("head.json is missing");
      await this.commitHead(this.head).catch(this.cannotWrite);
    }
    let log: Buffer;
    try {
      this.head = JSON.parse(await readFile(this.path("head.json"), "utf8"));
      log = this.head.generation === 0 ? Buffer.alloc(0) : await readFile(this.path(logName(this.head.generation)));
    } catch (error) {
      throw new DamagedState(`head.json or its log cannot be read (${messageOf(error)})`);
    }
    if (!(log.length >= this.head.bytes)) throw new DamagedState(`${logName(this.head.generation)} is cut short`);
    return log.subarray(0, this.head.bytes);
  }

  async store({ bytes, index }: Checkpoint): Promise<void> {
    const snapshot = index === 0;
    const generation = this.head.generation + Number(snapshot);
    const at = snapshot ? 0 : this.head.bytes;
    const log = this.path(logName(generation));
    try {
      await writeDurably(log, snapshot ? "w" : "r+", bytes, at);
      await this.commitHead({ generation, bytes: at + bytes.length });
      for (const name of snapshot ? await readdir(this.folder) : []) {
        if (LOG_NAME.test(name) && name !== logName(generation)) await rm(this.path(name));
      }
    } catch (error) {
      // What was written but not committed would keep the disk full.
      const isCommitted = this.head.generation === generation && this.head.bytes > at;
      if (!isCommitted) await (snapshot ? rm(log) : truncate(log, at)).catch(() => {});
      this.cannotWrite(error);
    }
  }

  async close(): Promise<void> {
    if ((await readFile(this.path("lock"), "utf8").catch(() => "")) === String(process.pid))
      // A lock that is left behind is taken over, and a failure here would hide the one that ended the run.
      await rm(this.path("lock")).catch(() => {});
  }

  private async lock(): Promise<void> {
    try {
      await mkdir(this.folder, { recursive: true });
      await writeFile(this.path("lock"), String(process.pid), { flag: "wx" });
    } catch (error) {
      const holder = await readFile(this.path("lock"), "utf8").catch(() => null);
      if (holder === null) throw new InputError(`Cannot use ${this.folder} for state: ${messageOf(error)}`);
      if (isRunning(Number(holder)))
        throw new FatalError(
          `${this.folder} is in use by process ${holder}. If that is no tailbound, remove ${this.path("lock")}.`,
        );
      await writeFile(this.path("lock"), String(process.pid)).catch(this.cannotWrite);
    }
  }

  private async commitHead(head: Head): Promise<void> {
    await writeDurably(this.path("head.next"), "w", Buffer.from(`${JSON.stringify(head)}\n`), 0);
    await rename(this.path("head.next"), this.path("head.json"));
    this.head = head;
    // The rename itself lasts only once the folder is synced, which Windows neither needs nor allows.
    if (process.platform !== "win32") await writeDurably(this.folder, "r", Buffer.alloc(0), 0);
  }

  private readonly cannotWrite = (error: unknown): never => {
    throw new FatalError(
      `Cannot store state in ${this.folder}: ${messageOf(error)}. The last checkpoint is whole. ` +
        "Free some space or mend the disk, and run again to resume from it.",
    );
  };

  private path(name: string): string {
    return join(this.folder, name);
  }
}
