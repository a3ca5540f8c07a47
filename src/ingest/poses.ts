import type { AxisRow } from "../model/axes.js";
import type { Column } from "../state/column.js";

/** One series of poses as a reader found it, in the order of the file. */
export interface Poses {
  /** The file or topic, and its form, for messages. */
  source: string;
  form: string;
  /** Positions are x, y and z in metres, or latitude and longitude in degrees and a height in metres or NaN. */
  frame: "metres" | "degrees";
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
}

export function pushAll(column: Column, values: readonly number[]): void {
  for (const value of values) column.push(value);
}

/** What is worth reading beside a pose's place on the ground. */
export type Wanted = Record<"heights" | "quaternions" | "headings" | "sigmas" | "protectionLevels", boolean>;

export function wantedFor(axes: readonly AxisRow[]): Wanted {
  const [heights, headings, sigmas, protectionLevels] = ["vertical", "heading", "sigma", "protection-level"].map(
    (axis) => axes.some(({ name }) => name === axis || name === `stated ${axis.replace("-", "_")}`),
  );
  // Orientations also say which way is lateral, whether or not the heading is watched.
  return { heights, quaternions: true, headings, sigmas, protectionLevels };
}
