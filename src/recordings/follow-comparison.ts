// `compare --follow`. Each pass reads the stretch afresh, so it holds nothing from the last, and answers as a rerun does.
import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "../config/catalogue.js";
import { stretchOf } from "../config/stretch.js";
import { inputTopicsOf } from "../config/topics.js";
import { FatalError, InputError, MissingDataError } from "../errors.js";
import { isFatal } from "../kafka/failures.js";
import { answerOf } from "../outputs/comparison.js";
import { lookText } from "../outputs/look.js";
import { type ComparisonResult, compareRecordings, type Sides } from "./compare.js";
import type { Listener } from "./sample-sink.js";
import { offsetsIn } from "./topic-recording.js";

/** A stretch that has grown by this factor is read again at once. */
const GROWTH = 1.25;
/** With less growth, the next pass waits so many times as long as the last took, to spare the brokers. */
const REST = 10;
const SHORTEST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;
const UNREAD = { offsets: -1, restsUntil: 0 };

type Compared = Awaited<ReturnType<typeof compareRecordings>>;

const mayPass = (error: unknown): error is FatalError =>
  error instanceof FatalError && error.cause !== undefined && !isFatal(error.cause);

function whyUndecided({ comparisons, look }: ComparisonResult): string {
  const open = look?.number ? comparisons.find(({ verdict }) => verdict === "undecided") : undefined;
  const why = open ? [`${open.axis}: ${answerOf(open).answer}`, ...open.reasons.map(({ message }) => message)] : [];
  return ["Undecided.", look && lookText(look), ...why].join(" ");
}

/** Compares the sides of a topic again as it grows, until a look decides or the clock passes --until. */
export async function followComparison(
  files: string[],
  given: Config,
  sides: Sides,
  listener: Listener,
): Promise<Compared> {
  if (files.length > 0 || given.truth || given.estimate || !given.brokers || !inputTopicsOf(given))
    throw new InputError("--follow reads a topic as it grows. Give --brokers and --topic, and no files.");
  // A span such as 24h must not move with the clock.
  const stretch = stretchOf(given);
  const [since, until] = [stretch.since, stretch.until].map((end) => end && new Date(end.milliseconds).toISOString());
  const config = { ...given, since, until };
  const [start, deadline] = [Date.now(), stretch.until?.milliseconds ?? Infinity];
  let said = "";
  const say = (sentence: string): void => {
    if (sentence !== said) listener.onNote?.(sentence);
    said = sentence;
  };
  // Brokers that have never answered are more likely misnamed than away, so this is not tried again.
  await offsetsIn(config);
  let last = UNREAD;
  let unconfirmed: string | null = null;
  for (;;) {
    const began = Date.now();
    const isLast = began >= deadline;
    let offsets = last.offsets;
    const rested = () => ({ offsets, restsUntil: Date.now() + REST * (Date.now() - began) });
    try {
      offsets = await offsetsIn(config);
      if (isLast || (offsets !== last.offsets && (offsets >= GROWTH * last.offsets || began >= last.restsUntil))) {
        const notes: string[] = [];
        const quiet = { onNote: (note: string) => void notes.push(note), onBytes: listener.onBytes?.bind(listener) };
        const compared = await compareRecordings([], config, { ...sides, follow: true }, quiet);
        const { verdict, comparisons, look } = compared.result;
        // Records that were on their way may still change a look, so a verdict must come out the same twice.
        const answer = verdict === "undecided" ? null : JSON.stringify(comparisons);
        if (isLast || (answer !== null && answer === unconfirmed)) {
          for (const note of notes) listener.onNote?.(note);
          return compared;
        }
        unconfirmed = answer;
        say(
          answer === null ? whyUndecided(compared.result) : `Look ${look?.number} decides. Reading again to confirm.`,
        );
        last = answer === null ? rested() : UNREAD;
      }
    } catch (error) {
      if (isLast || !(error instanceof MissingDataError || mayPass(error))) throw error;
      if (error instanceof MissingDataError) last = rested();
      say(`Waiting: ${error.message}`);
    }
    const pause = Math.min(LONGEST_PAUSE_MS, SHORTEST_PAUSE_MS + (Date.now() - start) / 20);
    await sleep(Math.max(0, Math.min(pause, deadline - Date.now())));
  }
}
