import { messageOf } from "../../errors.js";
import { type StreamResult, streamId } from "../../model/stream.js";
import type { Steps } from "../../state/steps.js";
import { isEnding, keptAlerts, RECENT_ALERTS } from "../alert-log.js";
import type { HeldRow } from "../latest-results.js";
import { markLeft } from "../view/releases.js";
import { type StreamRow, visit, worstBy } from "../view/rows.js";
import type { Holder } from "./other-instances.js";
import { inViewersTurns } from "./pacing.js";
import type { Part, PartListing } from "./part.js";

/** Partitions whose results are absent, or may be out of date. */
export interface Missing {
  partitions: number[];
  why: string;
}

export interface ListedRow extends HeldRow {
  part: Part;
  /** The result as JSON, if the fleet was listed with results. */
  text: string | undefined;
}

/** A row for each stream that some instances have between them. Every query of the live page starts from one. */
export interface FleetListing {
  rows: ListedRow[];
  byId: Map<string, ListedRow>;
  /** For each part that answered, the partitions that were taken from it. */
  taken: Map<Part, number[]>;
  missing: Missing[];
  alerts: PartListing["alerts"];
  /** The last results of streams that passed a limit, and have been retired. */
  ended: StreamResult[];
}

export const UNASSIGNED = "not yet known to be with any instance";

type Answer = PartListing & { part: Part };

function missingFrom(answers: Answer[], failures: Missing[]): Missing[] {
  const count = Math.max(0, ...answers.map(({ holdings }) => holdings.partitions));
  if (count === 0) return [{ partitions: [], why: "this instance is still starting" }];
  const byCause = new Map<string, number[]>();
  for (let partition = 0; partition < count; partition++) {
    if (answers.some(({ holdings }) => holdings.current.includes(partition))) continue;
    const why = answers.some(({ holdings }) => holdings.assigned.includes(partition))
      ? "being restored, or cut off from the brokers"
      : (failures.find(({ partitions }) => partitions.includes(partition))?.why ?? UNASSIGNED);
    byCause.set(why, [...(byCause.get(why) ?? []), partition]);
  }
  return Array.from(byCause, ([why, partitions]) => ({ partitions, why }));
}

/** A pooled result can be made anew with no new sample, as after a change of settings. */
function* agePools(rows: StreamRow[]): Steps {
  const newest = new Map<string | null, number>();
  yield* visit(rows, ({ vehicle, release, age }) => {
    if (vehicle !== null && age !== null) newest.set(release, Math.min(age, newest.get(release) ?? age));
  });
  yield* visit(rows, (row) => {
    if (row.vehicle === null && row.age !== null) row.age = Math.max(row.age, newest.get(row.release) ?? 0);
  });
}

function* merge(answers: Answer[], failures: Missing[]): Steps<FleetListing> {
  const current = new Set(answers.flatMap(({ holdings }) => holdings.current));
  const [all, taken] = [[] as ListedRow[], new Map<Part, number[]>()];
  for (const { part, holdings, rows, ages, texts } of answers) {
    const [own, partitions] = [new Set(holdings.current), new Set(holdings.current)];
    yield* visit(rows.keys(), (i) => {
      const { partition } = rows[i];
      // A former owner's results give way to the new owner's. Until there is one they stay, so that no alarm vanishes.
      if (current.has(partition) && !own.has(partition)) return;
      partitions.add(partition);
      all.push({ part, text: texts[i], ...rows[i], age: ages[rows[i].key] ?? null });
    });
    taken.set(part, [...partitions]);
  }
  yield* agePools(all);
  // As within an instance, a stream that two partitions have is shown at its worse.
  const byId = yield* worstBy(all, streamId);
  const alerts = keptAlerts(answers.flatMap((answer) => answer.alerts));
  const ended = alerts.flatMap((each) => (isEnding(each) && !byId.has(streamId(each.alert)) ? each.alert : []));
  const missing = missingFrom(answers, failures);
  yield* markLeft([...byId.values()]);
  return { rows: [...byId.values()], byId, taken, missing, alerts: alerts.slice(0, RECENT_ALERTS), ended };
}

/** A partition counts as present only if an instance that answers says that it is reading it. */
export async function listFleet(holders: Holder[], withResults: boolean): Promise<FleetListing> {
  const failures: Missing[] = [];
  const ask = async ({ part, assigned }: Holder): Promise<Answer[]> => {
    try {
      if (typeof part === "string") throw new Error(part);
      return [{ part, ...(await part.list(withResults)) }];
    } catch (error) {
      failures.push({ partitions: assigned, why: messageOf(error) });
      return [];
    }
  };
  return inViewersTurns(merge((await Promise.all(holders.map(ask))).flat(), failures));
}

/** Such as "partitions 0-2, 5 (why)". */
export const missingText = (missing: Missing[]): string =>
  missing
    .map(({ partitions, why }) => {
      const has = new Set(partitions);
      const runs = partitions.map((each) => (has.has(each + 1) ? (has.has(each - 1) ? "" : `${each}-`) : `${each}, `));
      const list = runs.join("").slice(0, -2);
      return `${list === "" ? "all partitions" : `partition${partitions.length > 1 ? "s" : ""} ${list}`} (${why})`;
    })
    .join("; ");
