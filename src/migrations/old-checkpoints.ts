// Formats 1 and 2 are read straight into today's stores. The next checkpoint is then a snapshot in today's format.

import { inflateRawSync } from "node:zlib";
import type { LimitRule } from "../model/limits.js";
import type { RefitRequest, WindowSnapshot } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { pooledStream, type StreamKey, type StreamResult, vehicleStream } from "../model/stream.js";
import type { Contributions } from "../pooling/contributions.js";
import type { PoolStore } from "../pooling/pool-store.js";
import { type Archive, ArchiveReader, json } from "../state/archive.js";
import type { Steps } from "../state/steps.js";
import type { StreamRecord, VerdictStore } from "../verdicts/verdict-store.js";
import { persistSnapshots } from "../windows/stored-snapshots.js";
import { FormatThreeReader } from "./format-three.js";
import { asUnaccounted, markUnaccounted } from "./old-accounts.js";
import { FormatOneReader, fieldOf, readChanges, readFields, setFields } from "./old-archive.js";
import { withDerivedPeaks } from "./old-peaks.js";
import { readVehicle, type VehicleStores } from "./old-vehicles.js";
import { derivePeaks } from "./old-windows.js";

type Stores = VehicleStores & { pools: PoolStore; verdicts: VerdictStore };

const LISTED_SETTINGS: Record<number, string> = {
  1: "periods limits method confidence interval extremalIndex topK hysteresis",
  2: "axes exclude positions clippedAt periods limits hysteresis margin alarmAfter method confidence interval extremalIndex topK peers peerGroups",
};

/** The first format whose stores have today's layout, but for some of their parts. */
export const FIRST_WITH_PARTS = 3;

export function readerFor(body: Buffer, version: number): Archive {
  if (version === 1) return new FormatOneReader(body);
  return version === FIRST_WITH_PARTS ? new FormatThreeReader(body) : new ArchiveReader(body);
}

/** To be called when a checkpoint's stores have been read, before any journal. It gives the refits that were under way. */
export function finishStores(
  version: number,
  snapshot: boolean,
  { windows, settings }: Stores,
  pending: RefitRequest[],
): RefitRequest[] {
  if (snapshot || !hasJournals(version))
    for (const vehicle of windows.values())
      for (const window of vehicle.allWindows()) markUnaccounted(window, settings.minMeasured);
  return pending.map(withDerivedPeaks).map(asUnaccounted);
}

/** Their stream keys had no tag. Format 1's had no peaks. */
function readOldSnapshots<T extends WindowSnapshot & { stream: StreamKey }>(archive: Archive, version: number): T[] {
  return persistSnapshots<T>(archive, [], version > 1).map((snapshot) => {
    const { vehicle, context, axis } = snapshot.stream;
    const stream = vehicle === null ? pooledStream({ context, axis }) : vehicleStream(vehicle, axis);
    return { ...snapshot, stream };
  });
}

function readShared(archive: Archive, { order, pools }: Stores): void {
  setFields(order.contexts, { uses: new Map(json<string[]>(archive, []).map((name) => [name, [null, 0]])) });
  readFields(archive, pools.schedule, "refits urgent");
}

const perVehicle = ({ order, driving, windows, alarms }: Stores): Map<string, unknown>[] => [
  order,
  driving,
  windows,
  alarms,
];

/** Reads what follows a checkpoint's settings and bookmark, up to any journal, and gives the refits that were under way. */
export function* readOldCheckpoint(
  archive: Archive,
  version: number,
  snapshot: boolean,
  stores: Stores,
): Steps<RefitRequest[]> {
  const { verdicts, pools } = stores;
  const [records, latest] = ["records", "latest"].map((name) => fieldOf<Map<string, unknown>>(verdicts, name));
  if (snapshot) for (const map of [...perVehicle(stores), records, latest]) map.clear();
  const putRecord = (id: string, record: StreamRecord | null): unknown =>
    record ? verdicts.remember(id, record) : records.delete(id);
  const putResult = (id: string, dated: (StreamResult & { updated: number }) | null): void => {
    if (dated === null) return void latest.delete(id);
    const { updated, ...result } = dated;
    verdicts.show(id, result, updated);
  };
  if (version === 1) {
    // It had no journal, and held what had changed in the windows.
    readShared(archive, stores);
    for (const [name, stands] of readChanges(archive))
      if (stands) readVehicle(archive, version, name, stores);
      else for (const map of perVehicle(stores)) map.delete(name);
    for (const put of [putRecord, putResult])
      for (const [id, stands] of readChanges(archive)) put(id, stands ? json(archive, null) : null);
    return readOldSnapshots(archive, version);
  }
  const pending = readOldSnapshots<RefitRequest>(archive, version);
  for (let left = archive.number(0); left > 0; ) {
    const streams = JSON.parse(inflateRawSync(archive.bytes(Buffer.alloc(0))).toString());
    for (const [id, record, result] of streams) {
      putRecord(id, record);
      putResult(id, result);
    }
    left -= streams.length;
    yield;
  }
  if (!snapshot) return pending;
  readShared(archive, stores);
  pools.peers.adopt(json(archive, []));
  for (const name of json<string[]>(archive, [])) {
    readVehicle(archive, version, name, stores);
    yield;
  }
  return pending;
}

/** The settings that a checkpoint starts with. Most were a list, as text. What was not recorded is taken as it is `now`. */
export function readOldSettings(archive: Archive, version: number, now: ModelSettings): ModelSettings {
  const { judging, ...named } = json(archive, { judging: "" });
  const values: unknown[] = JSON.parse(judging);
  // The last item of format 2 was a list in its turn.
  if (version > 1) values.push(...(values.pop() as unknown[]));
  const listed = Object.fromEntries(LISTED_SETTINGS[version].split(" ").map((key, i) => [key, values[i]]));
  const limits = (listed.limits as (LimitRule & { metres: number })[]).map(({ metres, ...rule }) => ({
    ...rule,
    size: metres,
  }));
  return { ...now, exclude: [], extraAxes: [], ...named, ...listed, limits };
}

export const hasJournals = (version: number): boolean => version > 1;

/** To be called after the last checkpoint, with its format. */
export function finishMigration(version: number, { windows }: Stores): void {
  if (version > 1) return;
  for (const vehicle of windows.values()) vehicle.allWindows().forEach(derivePeaks);
}

/** What a partition of an older release has published. Format 1 had no peers, and no list of its vehicles. */
export function readOldContributions(body: Buffer, version: number): Contributions & { roster: [string, number][] } {
  const archive = readerFor(body, version);
  type Pool = Contributions["pools"][0];
  const stored =
    version < FIRST_WITH_PARTS ? readOldSnapshots<Pool>(archive, version) : persistSnapshots<Pool>(archive, []);
  return {
    pools: stored.map(withDerivedPeaks).map(asUnaccounted),
    peers: [],
    roster: [],
    ...(version > 1 ? json(archive, {}) : {}),
  };
}
