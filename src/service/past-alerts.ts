// The page's alerts outlast a restart: in the alerts topic, or else in a file beside the state.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Kafka } from "kafkajs";
import { EARLIEST, LATEST, TopicLog } from "../kafka/topic-log.js";
import { keptAlerts, type LoggedAlert } from "../outputs/alert-log.js";
import type { Topic } from "./topic-plan.js";

/** About so many of the topic's last offsets are read, over all its partitions. */
const OFFSETS_READ = 5000;

export async function alertsOnTopic(kafka: Kafka, { name, partitions }: Topic): Promise<LoggedAlert[]> {
  const log = new TopicLog(kafka, name);
  const all = [...Array(partitions).keys()];
  let alerts: LoggedAlert[] = [];
  try {
    const [starts, ends] = [await log.offsetsAt(EARLIEST, all), await log.offsetsAt(LATEST, all)];
    for (const partition of all) {
      const to = ends[partition];
      const from = Math.max(starts[partition], to - Math.ceil(OFFSETS_READ / partitions));
      for await (const { records } of log.read({ partition, from, to })) {
        const own = records.filter(({ value }) => String(value).startsWith('{"type":"alert"'));
        const dated = own.map(({ timestamp, value }) => ({ at: Number(timestamp), alert: JSON.parse(String(value)) }));
        alerts = keptAlerts([...dated.reverse(), ...alerts]);
      }
    }
    return alerts;
  } finally {
    await log.close();
  }
}

const fileIn = (folder: string): string => join(folder, "alerts.json");

/** The file is only for the page, so the service runs on without it. */
export function alertsInFolder(folder: string): LoggedAlert[] {
  try {
    return JSON.parse(readFileSync(fileIn(folder), "utf8"));
  } catch {
    return [];
  }
}

export function storeAlerts(folder: string, alerts: LoggedAlert[]): void {
  try {
    writeFileSync(`${fileIn(folder)}.next`, JSON.stringify(alerts));
    renameSync(`${fileIn(folder)}.next`, fileIn(folder));
  } catch {
    // A disk that cannot be written ends the run at its next checkpoint.
  }
}
