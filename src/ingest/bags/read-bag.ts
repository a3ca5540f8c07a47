import { resolve } from "node:path";
import { InputError, quoted } from "../../errors.js";
import type { AxisRow } from "../../model/axes.js";
import type { ReadHooks } from "../files/read-samples.js";
import { type Poses, wantedFor } from "../poses.js";
import { indexedChannels, scanFile } from "./bag-file.js";
import { filesOfBag } from "./bag-folder.js";
import type { Channel, Receiver } from "./container.js";
import { holdsPoses, holdsTransforms, POSE_TYPES } from "./pose-messages.js";
import { absolute, type Framed, isStatic, type Request, TopicReader } from "./topic-reader.js";

const SAME =
  "The truth and the estimate are the same topic, whose error would be zero. Name two with --truth-topic and --estimate-topic, or two pairs of frames, as in /tf:map:base_link.";

/** Refuses a topic that the bag lacks, and a request with none where there is a choice. */
function checkTopics(readers: TopicReader[], channels: Channel[]): void {
  const { path } = readers[0].request;
  if (channels.length === 0)
    throw new InputError(`${path} is empty, or ends before its first topic. Use another copy.`);
  const fitting = channels.filter((channel) => holdsPoses(channel) && !isStatic(channel));
  const topics = new Set(fitting.map(({ topic }) => absolute(topic)));
  const needsNoName = topics.size === 1 && readers.length === 1;
  const wrong = readers.filter(({ named }) => (named === undefined ? !needsNoName : !topics.has(named)));
  if (wrong.length === 0) return;
  const named = wrong.find((reader) => reader.named !== undefined)?.named;
  const other = channels.find(({ topic }) => absolute(topic) === named);
  let problem = named === undefined ? `${path} is a bag.` : `${path} has no topic ${quoted(named)}.`;
  if (other) {
    problem = isStatic(other)
      ? `${path}: ${quoted(named)} holds only fixed transforms.`
      : `${path}: ${quoted(named)} holds ${quoted(other.type)} in the encoding ${quoted(other.encoding)}, which is not read.`;
  }
  if (topics.size === 0)
    throw new InputError(`${problem} It has no topic of ${POSE_TYPES.join(", ")}. Export its poses as CSV or TUM.`);
  const lines = new Set(fitting.map(({ topic, type }) => `\n  ${topic.replace(/\p{C}/gu, "?")}  (${type})`));
  const flags = [...new Set(readers.map(({ request }) => request.flag))];
  const advice =
    flags.length > 1 && topics.size === 1 && !holdsTransforms(fitting[0])
      ? "If the truth is elsewhere, give it as --truth and this bag as --estimate. Its one topic of poses is"
      : `Name ${flags.length > 1 ? "two" : "one"} of these topics with ${flags.join(" and ")}`;
  const frames = fitting.some(holdsTransforms) ? " (on /tf, add the frames, as in /tf:map:base_link)" : "";
  throw new InputError(`${problem} ${advice}${frames}:${[...lines].sort().join("")}`);
}

/** Hands one recording's messages to its readers, and gives the name of its format. */
async function scanBag(readers: TopicReader[], hooks: ReadHooks): Promise<string> {
  const files = filesOfBag(readers[0].request.path, hooks);
  // The indexes answer a wrong topic at once, where reading the messages may take minutes.
  const indexes: (Channel[] | null)[] = [];
  for (const file of files) indexes.push(await indexedChannels(file));
  if (indexes.every((index) => index !== null)) checkTopics(readers, indexes.flat());

  const receiver: Receiver = {
    wants: (channel) => readers.some((reader) => reader.wants(channel)),
    take(message) {
      const loading = readers.flatMap((reader) => (reader.wants(message.channel) && reader.add(message)) || []);
      return loading.length > 0 ? Promise.all(loading) : undefined;
    },
  };
  const scans = [];
  for (const file of files) scans.push(await scanFile(file, receiver, hooks));
  checkTopics(
    readers,
    scans.flatMap(({ channels }) => channels),
  );
  return scans[0].format;
}

function remarkOnFrames(series: Framed[], note: (sentence: string) => void): void {
  const differing = (key: "frames" | "bodies"): string | null => {
    const names = new Set(series.flatMap((topic) => [...topic[key]]));
    return names.size > 1 ? [...names].slice(0, 5).map(quoted).join(" and ") : null;
  };
  const [frames, bodies] = [differing("frames"), differing("bodies")];
  if (series.length < 2) return;
  const both = series.map(({ poses }) => poses.source).join(" and ");
  if (frames !== null)
    note(`${both} have the frame_ids ${frames}. Neither is moved to the other's, so any offset counts as error.`);
  if (bodies !== null)
    note(`${both} have the child_frame_ids ${bodies}. Any distance between the two counts as error.`);
}

/** The poses for each request, by their header stamps. A bag that several name is read once. */
export async function readBags(requests: Request[], hooks: ReadHooks, axes: readonly AxisRow[] = []): Promise<Poses[]> {
  const readers = requests.map((request) => new TopicReader(request, wantedFor(axes).sigmas));
  const bagOf = ({ request }: TopicReader): string => resolve(request.path);
  const formats = new Map<string, string>();
  for (const bag of new Set(readers.map(bagOf))) {
    const own = readers.filter((reader) => bagOf(reader) === bag);
    formats.set(bag, await scanBag(own, hooks));
  }
  const note = (sentence: string): void => hooks.onNote?.(sentence);
  // Transforms come last, since the other side's frame may say where they start.
  const done = new Map<TopicReader, Framed>();
  for (const reader of [...readers].sort((a, b) => Number(a.isOfTransforms) - Number(b.isOfTransforms))) {
    const [otherFrame] = [...done.values()].flatMap(({ frames }) => [...frames]);
    done.set(reader, reader.finish(formats.get(bagOf(reader)) as string, otherFrame, note));
  }
  const series = readers.map((reader) => done.get(reader) as Framed);
  const identities = readers.map((reader, i) =>
    JSON.stringify([bagOf(reader), reader.topic, ...series[i].frames, ...series[i].bodies]),
  );
  if (new Set(identities).size < readers.length) throw new InputError(SAME);
  remarkOnFrames(series, note);
  return series.map(({ poses }) => poses);
}
