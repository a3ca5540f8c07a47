/** One series of poses as a reader found it, in the order of the file. */
export interface Poses {
  /** The file or topic, and its form, for messages. */
  source: string;
  form: string;
  /** Positions are x, y and z in metres, or latitude and longitude in degrees and a height in metres. */
  frame: "metres" | "degrees";
  /** In seconds. */
  times: Float64Array;
  /** Three numbers a pose. NaN stands for a pose that is void, such as a fix that the receiver disowns. */
  positions: Float64Array;
  /** Four numbers a pose (x, y, z, w), where the form has them. */
  quaternions: Float64Array | null;
}
