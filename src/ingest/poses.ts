import type { AxisRow } from "../model/axes.js";
import type { PoseFrame, PoseLabel } from "../model/pose.js";

/** One series of poses as a reader found it, in the order of the file. */
export interface Poses {
  /** The file or topic, and its form, for messages. */
  source: string;
  form: string;

  frame: PoseFrame;
  /** In seconds. */
  times: Float64Array;
  /** Three numbers a pose. NaN stands for a pose that is void, such as a fix that the receiver disowns. */
  positions: Float64Array;
  /** Four numbers a pose (x, y, z, w), where the form has them. */
  quaternions: Float64Array | null;
  /** The horizontal RMS and the protection level that each pose claims, in metres. */
  sigmas?: Float64Array;
  protectionLevels?: Float64Array;
  /** The sigmas were made from x and y, and so are horizontal only where those axes are level. */
  isSigmaOfXY?: boolean;
  /** What the heights are measured from, where the form says. */
  datum?: "the ellipsoid" | "sea level";
  /** One for each pose, where the records say more than their poses. */
  labels?: PoseLabel[];
}

/** What is worth reading beside a pose's place on the ground. */
export type Wanted = Record<"heights" | "headings" | "sigmas" | "protectionLevels", boolean>;

export function wantedFor(axes: readonly AxisRow[]): Wanted {
  const [heights, headings, sigmas, protectionLevels] = ["vertical", "heading", "sigma", "protection-level"].map(
    (axis) => axes.some(({ name }) => name === axis || name === `stated ${axis.replace("-", "_")}`),
  );

  return { heights, headings, sigmas, protectionLevels };
}
