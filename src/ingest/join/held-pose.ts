import { Labels } from "../../model/labels.js";
import type { Pose, PoseLabel, PoseSide } from "../../model/pose.js";
import { type Archive, json } from "../../state/archive.js";

/** A pose in the join, with what the poses of its side had shown when it came. */
export class HeldPose {
  /** Its side's usual step, and the step that is a hole. */
  step = Number.NaN;
  hole = Number.NaN;
  /** A true pose that follows a void one. */
  isAfterVoid = false;
  /** Of a true pose, as angles like a yaw: the way that it faces, and a steadier figure for a lever arm. */
  facing = Number.NaN;
  forward = Number.NaN;

  constructor(
    readonly pose: Pose,
    readonly time: number,
  ) {}
}

/** The numbers that are stored of each. */
const WIDTH = 15;

function numbersOf(held: HeldPose, labelIndex: number, dropsPositions: boolean): number[] {
  const { pose, time, step, hole, isAfterVoid, facing, forward } = held;
  const { timeSource, speed, odometer } = pose.label;
  const positional = [...pose.place, pose.yaw, facing, forward];
  const flags = [isAfterVoid, pose.frame === "degrees"].map(Number);
  return [
    time,
    step,
    hole,
    labelIndex,
    timeSource,
    speed,
    odometer,
    ...flags,
    ...(dropsPositions ? positional.fill(Number.NaN) : positional),
  ];
}

/** JSON has neither NaN nor infinities, so the values of a label are stored as text. */
const labelText = ({ vehicle, source, context, isUnitAssumed, values, claims }: PoseLabel): string =>
  JSON.stringify({ vehicle, source, context, isUnitAssumed, values, claims }, (_, value) =>
    typeof value === "number" ? [String(value)] : value,
  );

/** Writes some poses of one side, or reads them back. With `dropsPositions`, they come back void. */
export function persistPoses(archive: Archive, side: PoseSide, poses: HeldPose[], dropsPositions: boolean): HeldPose[] {
  const labels = new Labels<string>();
  let last: { label: PoseLabel; index: number } | undefined;
  const numbers = poses.flatMap((held) => {
    const { label } = held.pose;
    const isAlike = label.source === last?.label.source && label.context === last.label.context && !label.values;
    if (!(isAlike && last)) last = { label, index: labels.idOf(labelText(label)) };
    return numbersOf(held, last.index, dropsPositions);
  });
  const texts = json(archive, labels.names);
  const rows = archive.doubles(Float64Array.from(numbers), WIDTH);
  if (!archive.reading) return poses;

  const known = texts.map((text) => JSON.parse(text, (_, value) => (Array.isArray(value) ? Number(value[0]) : value)));
  return Array.from({ length: rows.length / WIDTH }, (_, i) => {
    const [
      time,
      step,
      hole,
      labelIndex,
      timeSource,
      speed,
      odometer,
      afterVoid,
      inDegrees,
      x,
      y,
      z,
      yaw,
      facing,
      forward,
    ] = rows.subarray(WIDTH * i, WIDTH * (i + 1));
    const label = { ...known[labelIndex], timeSource, speed, odometer };
    const pose: Pose = { side, time, frame: inDegrees ? "degrees" : "metres", place: [x, y, z], yaw, label, index: 0 };
    return Object.assign(new HeldPose(pose, time), { step, hole, isAfterVoid: afterVoid === 1, facing, forward });
  });
}
