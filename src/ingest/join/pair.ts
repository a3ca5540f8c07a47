import { POSITION_AXES, wrapped } from "../../model/axes.js";
import { hasPlace, type Pose, type PoseFrame, type PoseLabel, type Vector } from "../../model/pose.js";
import { isOwnTime, type Sample, TimeSource } from "../../model/sample.js";
import { Frame } from "../../model/sample-batch.js";
import { type Sign, signedPart } from "../../model/sign.js";
import { perClaim } from "../decode/claims.js";
import { watched } from "../decode/error-reader.js";
import { Role } from "../decode/fields.js";
import { offsetIn } from "../decode/geodesy.js";
import { DEGREES } from "../decode/heading-unit.js";
import type { MeasuredAxis } from "../decode/measures.js";
import type { Ground } from "./settings.js";

/** The truth and the estimate at one time. Either may be `NOWHERE`. */
export interface Pair {
  time: number;
  frame: PoseFrame;
  actual: Vector;
  estimated: Vector;
  /** The way that the vehicle faces, as an angle like a yaw. */
  facing: number;
  /** The turn from the truth to the estimate in degrees, clockwise seen from above. */
  headingError: number;
  /** The estimate's, or where that is missing, the one before. */
  label: PoseLabel;
  /** The nearest true pose, and the estimated one. */
  truth?: Pick<Pose, "label" | "index">;
  estimate?: Pick<Pose, "index">;
}

export interface ErrorSettings extends Ground {
  /** The horizontal error takes in the height too. */
  isSpatial?: boolean;
  offsetSign: Sign;
  /** The axes beyond the position. */
  measured: MeasuredAxis[];
}

/** Makes samples of pairs. */
export class PairErrors {
  private readonly sample: Sample & { errors: Float64Array };

  constructor(private readonly settings: ErrorSettings) {
    const axes = [...POSITION_AXES, ...settings.measured.map(({ name }) => name)];
    this.sample = { vehicle: "", context: null, time: 0, timeSource: 0, axes, errors: new Float64Array(axes.length) };
  }

  /** The sample is valid until the next. */
  of(pair: Pair): Sample & { errors: Float64Array } {
    const { side, up, isSpatial, offsetSign, measured } = this.settings;
    const { frame, actual, estimated, label } = pair;
    const { sample } = this;
    const { errors } = sample;
    const hasDiverged = estimated.some(
      (value, axis) => Math.abs(value) === Infinity && (isSpatial || axis !== 3 - side),
    );
    const hasTruth = hasPlace(actual);
    const isMatched = hasTruth && !Number.isNaN(estimated[0]) && !Number.isNaN(estimated[1]);
    const finite = (value: number): number =>
      hasDiverged
        ? Number.MAX_VALUE
        : hasTruth
          ? Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value))
          : Number.NaN;

    const error = offsetIn(frame, actual, estimated);
    const [ahead, aside] = [Math.cos(pair.facing / DEGREES), Math.sin(pair.facing / DEGREES)];
    // With north as x and east as y, left is the other way.
    const left = side === 1 ? up : 1;
    errors[0] = finite(Math.hypot(error[0], error[side], isSpatial ? error[3 - side] : 0));
    // Positive errors lie to the left, and ahead.
    errors[1] = finite(signedPart(left * (ahead * error[side] - aside * error[0]), offsetSign));
    errors[2] = finite(signedPart(ahead * error[0] + aside * error[side], offsetSign));
    // What a void pose says of its height or heading counts for nothing.
    for (let k = 0; k < measured.length; k++)
      errors[POSITION_AXES.length + k] = isMatched ? this.onAxis(measured[k], pair, errors[0]) : Number.NaN;

    const other = pair.truth?.label ?? label;
    const missing = hasTruth ? TimeSource.noEstimate : TimeSource.noTruth;
    sample.vehicle = label.source;
    sample.context = label.context ?? other.context;
    sample.time = pair.time;
    sample.timeSource = Number.isNaN(errors[0]) && isOwnTime(label.timeSource) ? missing : label.timeSource;
    sample.frame = Frame[frame];
    sample.latOrX = actual[0];
    sample.lonOrY = actual[frame === "degrees" ? 1 : side];
    sample.speed = Number.isNaN(label.speed) || !pair.estimate ? other.speed : label.speed;
    sample.odometer = Number.isNaN(label.odometer) || !pair.estimate ? other.odometer : label.odometer;
    sample.conditions = label.conditions;
    return sample;
  }

  private onAxis({ name, role, perRole, unit }: MeasuredAxis, pair: Pair, horizontal: number): number {
    const { side, up, offsetSign } = this.settings;
    const { actual, estimated, label } = pair;
    let value = role === Role.error ? horizontal : (label.values?.[name] ?? Number.NaN);
    if (role === Role.heading_error && Number.isNaN(value)) value = pair.headingError;
    if (role === Role.vertical && Number.isNaN(value) && Number.isFinite(actual[3 - side]))
      value = horizontal === Number.MAX_VALUE ? Infinity : up * (estimated[3 - side] - actual[3 - side]);
    if (role !== Role.error)
      value = watched(unit === "deg" || role === Role.heading_error ? wrapped(value) : value, offsetSign);
    return perRole === undefined ? value : perClaim(value, label.claims?.[name] ?? Number.NaN);
  }
}
