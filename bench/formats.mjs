import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "@foxglove/rosmsg";
import { MessageWriter } from "@foxglove/rosmsg2-serialization";
import { McapWriter } from "@mcap/core";
import { python, report, round } from "./measure.mjs";

const POSE = [
  "std_msgs/Header header\ngeometry_msgs/Pose pose",
  "MSG: std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id",
  "MSG: builtin_interfaces/Time\nint32 sec\nuint32 nanosec",
  "MSG: geometry_msgs/Pose\nPoint position\nQuaternion orientation",
  "MSG: geometry_msgs/Point\nfloat64 x\nfloat64 y\nfloat64 z",
  "MSG: geometry_msgs/Quaternion\nfloat64 x\nfloat64 y\nfloat64 z\nfloat64 w",
].join(`\n${"=".repeat(80)}\n`);

/** Two topics of poses, and between them images of random bytes, in chunks with checksums. */
async function writeMcap(path, poses, images) {
  const file = await open(path, "w");
  let written = 0n;
  const write = (bytes) => {
    written += BigInt(bytes.length);
    return file.writeFile(bytes);
  };
  const writer = new McapWriter({ writable: { write, position: () => written } });
  await writer.start({ profile: "ros2", library: "bench" });
  const channel = async (topic, name, text) => {
    const schemaId = await writer.registerSchema({ name, encoding: "ros2msg", data: Buffer.from(text) });
    const channelId = await writer.registerChannel({ topic, schemaId, messageEncoding: "cdr", metadata: new Map() });
    return (data) => writer.addMessage({ channelId, sequence: 0, logTime: 0n, publishTime: 0n, data });
  };
  const truth = await channel("/truth", "geometry_msgs/msg/PoseStamped", POSE);
  const estimate = await channel("/estimate", "geometry_msgs/msg/PoseStamped", POSE);
  const camera = await channel("/camera", "sensor_msgs/msg/Image", "");
  const [serializer, image] = [new MessageWriter(parse(POSE, { ros2: true })), randomBytes(1e6)];
  for (let i = 0; i < poses; i++) {
    const header = { stamp: { sec: 1.7e9 + Math.floor(i / 100), nanosec: (i % 100) * 1e7 }, frame_id: "map" };
    const data = serializer.writeMessage({ header, pose: { position: { x: i / 10 }, orientation: { w: 1 } } });
    await truth(data);
    await estimate(data);
    if (images > 0 && i % (poses / images) === 0) await camera(image);
  }
  await writer.end();
  await file.close();
}

/** One row group, which is the hardest for memory. */
const PARQUET = `
import sys, numpy as np, pyarrow as pa, pyarrow.parquet as pq
rows = int(sys.argv[2])
time = pa.array(1_700_000_000_000_000 + 10_000 * np.arange(rows), pa.timestamp("us"))
error = np.random.default_rng(1).rayleigh(0.1, rows)
pq.write_table(pa.table({"time": time, "error": error}), sys.argv[1], row_group_size=rows)`;

const writeParquet = (path, rows) => python(["-c", PARQUET, path, rows]);

/** Runs in a process of its own, so that the peak of memory is the reader's. */
async function read(path) {
  let count = 0;
  if (path.endsWith(".mcap")) {
    const { readBags } = await import("../dist/ingest/bags/read-bag.js");
    count = (
      await readBags(
        ["/truth", "/estimate"].map((topic) => ({ path, topic })),
        {},
      )
    )[1].times.length;
  } else {
    const { readSamples } = await import("../dist/ingest/files/read-samples.js");
    const { loadConfig } = await import("../dist/config/load.js");
    const { decodeOptionsOf } = await import("../dist/config/model.js");
    for await (const batch of readSamples(path, decodeOptionsOf(loadConfig({}, {})), {})) count += batch.length;
  }
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  console.log(JSON.stringify({ count, seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS * 1024e-6 }));
}

const SELF = fileURLToPath(import.meta.url);

/** Reading MCAP and Parquet. It needs 1 GB of temporary space. */
export async function formats() {
  const folder = mkdtempSync(join(tmpdir(), "tailbound-formats-"));
  const measure = async (work, name, write, count, ...rest) => {
    const path = join(folder, name);
    await write(path, count, ...rest);
    const found = JSON.parse(execFileSync(process.execPath, [SELF, path]));
    if (found.count !== count) throw new Error(`${work}: read ${found.count} of ${count}.`);
    const what = `${round(count)} ${work}, ${round(statSync(path).size / 1e6)} MB`;
    report(what, `${round(found.seconds)} s of CPU`, "", `${round(found.megabytes)} MB at the peak`);
    rmSync(path);
  };
  try {
    await measure("pairs of poses among images in MCAP", "a.mcap", writeMcap, 50_000, 1000);
    for (const poses of [50_000, 500_000]) await measure("pairs of poses in MCAP", "a.mcap", writeMcap, poses, 0);
    for (const rows of [2e6, 2e7]) await measure("rows of Parquet", "a.parquet", writeParquet, rows);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (process.argv[1] === SELF) await read(process.argv[2]);
