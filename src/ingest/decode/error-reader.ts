import { quoted } from "../../errors.js";
import { POSITION_AXES, wrapped } from "../../model/axes.js";
import type { Sample } from "../../model/sample.js";
import { type Sign, signedPart } from "../../model/sign.js";
import { Ambiguity, BadMessage } from "./bad-message.js";
import { perClaim, sigmaOfCovariance, sigmaOfVariances } from "./claims.js";
import { DecoderMemory } from "./decoder-memory.js";
import { bitOf, type Field, Role, unitsOf } from "./fields.js";
import { COORDINATES, FORMS, hasErrorForm, isOwnError, LONE, OFFSETS, POSITIONS, TRUTH } from "./forms.js";
import { groundDistance } from "./geodesy.js";
import { MOST_RADIANS, unitDoubt } from "./heading-unit.js";
import { isLostInDegrees } from "./lost-truth.js";
import { type MeasuredAxis, PARTS } from "./measures.js";
import { readNumber, readUnbounded } from "./number.js";
import type { DecodeOptions } from "./options.js";
import type { Slots } from "./slots.js";
import { ANGLE_UNITS, AREA_UNITS, LENGTH_UNITS } from "./units.js";

export type ErrorOptions = Pick<DecodeOptions, "errorSign" | "offsetSign" | "sentinels" | "measures" | "loneOffset">;

/** How far two figures for one error may differ: by a share, and by what rounding explains, in metres. */
const SHARE = 0.1;
const ROUNDING = { columns: 0.006, lengths: 0.02, sixDecimalsOfADegree: 0.2 };
/** In metres. Half of a position says only that the error is at least so large, which matters from here on. */
const TELLING_PART = 0.1;

const [LATERAL, LONGITUDINAL] = (["lateral", "longitudinal"] as const).map((axis) => POSITION_AXES.indexOf(axis));

/** A diverged filter is above every limit, whichever sign is watched, and must not pass for a missing value. */
export const watched = (error: number, sign: Sign): number =>
  Math.abs(error) === Infinity ? Number.MAX_VALUE : signedPart(error, sign);

/** Turns the error fields of a record into a value on each axis. What is bad is complained of, and the rest is still read. */
export class ErrorReader {
  /** The last record's true position was zeros that stand for none. */
  isTruthLost = false;
  /** That of the input which the record in hand is from. */
  memory = new DecoderMemory();
  /** The name of a watched heading that has been taken for degrees with nothing to show it. */
  private assumedHeading: string | null = null;

  constructor(
    private readonly slots: Slots,
    private readonly options: ErrorOptions,
  ) {}

  /** The horizontal error and its parts. */
  readPosition(sample: Sample & { errors: Float64Array }): void {
    const { slots, options } = this;
    const { errors } = sample;
    for (let row = 1; row < errors.length; row++) errors[row] = Number.NaN;
    this.isTruthLost = false;
    const lone = this.length(Role.error);
    const isLone = (slots.roles & (bitOf(Role.speed) - 1)) >> Role.error === 1;
    errors[0] = isLone ? watched(lone, options.errorSign) : this.readForms(sample, lone);
  }

  /** The other axes, once the sample has its horizontal error and its place. */
  readMeasures(sample: Sample & { errors: Float64Array }): void {
    const { axes } = this.options.measures;
    for (let i = 0; i < axes.length; i++) sample.errors[POSITION_AXES.length + i] = this.onAxis(axes[i], sample);
  }

  /** A whole recording is refused, as a file of poses is, if nothing in it has shown its headings to be degrees. */
  end(): void {
    if (this.assumedHeading !== null && !this.memory.headings.hasDegrees)
      throw new Ambiguity("bad-unit", unitDoubt(this.assumedHeading));
  }

  /** Gives the horizontal error, and fills in its parts. */
  private readForms(sample: Sample & { errors: Float64Array }, lone: number): number {
    const { slots, options } = this;
    const { errors } = sample;
    let error = lone;
    const isEnough = options.loneOffset !== undefined && slots.holds(options.loneOffset);
    if (slots.has(OFFSETS) || isEnough || (slots.roles & OFFSETS && !hasErrorForm(slots.roles))) {
      const lateral = this.length(Role.lateral);
      const longitudinal = this.length(Role.longitudinal);
      errors[LATERAL] = watched(lateral, options.offsetSign);
      errors[LONGITUDINAL] = watched(longitudinal, options.offsetSign);
      // A part that is enough by itself stands in for the horizontal error, which is then not watched.
      const part = options.loneOffset === Role.lateral ? lateral : longitudinal;
      const both =
        isEnough && !slots.has(OFFSETS)
          ? Number.isNaN(error)
            ? Math.abs(part)
            : Number.NaN
          : distance(lateral, longitudinal);
      // An error may take in the height too, so only a smaller one contradicts its parts.
      if (!(Math.abs(error) > both)) error = this.agreed(error, both, "lateral and longitudinal", ROUNDING.lengths);
    }
    try {
      if (slots.has(POSITIONS)) error = this.agreed(error, this.planar(sample), "x and y", ROUNDING.lengths);
      if (slots.has(COORDINATES) && !(error && slots.has(POSITIONS)))
        error = this.agreed(error, this.geodesic(sample), "lat and lon", ROUNDING.sixDecimalsOfADegree);
    } catch (problem) {
      // Beside an error that is given outright, positions in a doubtful unit are simply not used.
      if (!(problem instanceof Ambiguity && error)) slots.complain(problem);
    }
    if (
      !error &&
      !hasErrorForm(slots.roles) &&
      !isEnough &&
      ![...options.measures.roles].some((role) => isOwnError(role) && slots.holds(role))
    )
      slots.complain(new BadMessage("no-error", `there is no error: expected ${FORMS}`));
    const isLone = error === lone && !slots.has(OFFSETS);
    return watched(error, isLone ? options.errorSign : "magnitude");
  }

  private onAxis({ role, perRole, unit, carriedAs }: MeasuredAxis, sample: Sample): number {
    if (carriedAs !== undefined) return this.measure(role, sample);
    const given = role === Role.error ? Math.abs(sample.errors[0]) : this.measure(role, sample);
    const isAngle = unit === "deg" || role === Role.heading_error;
    const value = role === Role.error ? given : watched(isAngle ? wrapped(given) : given, this.options.offsetSign);
    return perRole === undefined ? value : perClaim(value, this.measure(perRole, sample));
  }

  /** As the record gives it, or else from its parts. */
  measure(role: number, sample: Sample): number {
    const own = this.length(role);
    if (!Number.isNaN(own) || PARTS[role] === undefined) return own;
    const [first, second] = PARTS[role];
    if (role !== Role.sigma) {
      const error = this.isTruthLost ? Number.NaN : this.number(second) - this.number(first);
      if (role !== Role.heading_error || !Number.isFinite(error)) return error;
      const { fields } = this.slots;
      return this.ifDegrees(error, fields[fields[first].factor === null ? first : second], sample);
    }
    const [x, y] = [this.number(first), this.number(second)];
    if (x >= 0 && y >= 0) return distance(x, y);
    const matrix = this.slots.holds(Role.covariance) ? this.slots.values[Role.covariance] : null;
    if (!Array.isArray(matrix))
      return sigmaOfVariances(this.number(Role["variance.x"]), this.number(Role["variance.y"]));
    const field = this.slots.fields[Role.covariance];
    return field.problem === undefined
      ? sigmaOfCovariance(matrix, this.options.sentinels) * Math.sqrt(this.factorOf(field))
      : this.refused(field, new Ambiguity("bad-unit", field.problem));
  }

  /** A heading or the difference of two, unless that in `field` has no unit in its name and may be in radians. */
  ifDegrees(error: number, field: Field, sample: Sample): number {
    if (field.factor !== null || ANGLE_UNITS.has(this.statedUnit())) return error;
    const unit = this.memory.headings.unitOf(sample, this.number(field.role));
    if (unit === "assumed" && !field.isAside) this.assumedHeading = field.name;
    if (unit === "assumed" || unit === "degrees") return error;
    if (unit === "radians")
      this.refused(
        field,
        new Ambiguity("bad-unit", `the vehicle turns more than its heading: ${unitDoubt(field.name)}`),
      );
    if (unit === "lapsed")
      this.refused(
        field,
        new BadMessage("bad-unit", `headings are skipped until they show their unit: ${unitDoubt(field.name)}`),
      );
    // No two headings in radians differ by so much, and a large error is never dropped.
    return Math.abs(wrapped(error)) > MOST_RADIANS ? error : Number.NaN;
  }

  /** Of two figures for one error, the first that is neither missing nor 0, as an unset one is often written. */
  private agreed(first: number, second: number, source: string, rounding: number, role: number = Role.error): number {
    if (!first || !second) return first || Number.isNaN(second) ? first : second;
    const [a, b] = [Math.abs(first), Math.abs(second)];
    if (Math.min(a, b) >= (1 - SHARE) * Math.max(a, b) - rounding) return first;
    const own = this.slots.has(1 << role) ? quoted(this.slots.fields[role].name) : "another field";
    const [shownA, shownB] = [a, b].map((value) => Number(value.toPrecision(3)));
    this.slots.complain(
      new Ambiguity(
        "ambiguous-error",
        `the error is ${shownA} m by ${own} and ${shownB} m by ${source}; name one with --column, or map the right ones under fields in the config file`,
      ),
    );
    return a > b ? first : second;
  }

  private length(role: number): number {
    let value = this.number(role);
    if (this.slots.rivals.length === 0) return value;
    for (const [field, given] of this.slots.rivals) {
      if (field.role === role && field.problem === undefined && readUnbounded(given) !== undefined)
        value = this.agreed(value, this.converted(field, given), quoted(field.name), ROUNDING.columns, role);
    }
    return value;
  }

  number(role: number): number {
    const { slots } = this;
    return slots.holds(role) ? this.converted(slots.fields[role], slots.values[role]) : Number.NaN;
  }

  private converted(field: Field, given: unknown): number {
    const { role, name, problem } = field;
    const value =
      TRUTH & bitOf(role) || role === Role["truth.z"] || role === Role["truth.heading"]
        ? readNumber(given)
        : readUnbounded(given);
    if (problem !== undefined) return this.refused(field, new Ambiguity("bad-unit", problem));
    if (value === undefined)
      return this.refused(
        field,
        new BadMessage("bad-value", `${quoted(name)} is ${quoted(given)}, not a finite number`),
      );
    if (Number.isNaN(value) || this.options.sentinels.includes(value)) return Number.NaN;
    return value * this.factorOf(field);
  }

  private refused({ isAside }: Field, problem: BadMessage): number {
    if (!isAside) this.slots.complain(problem);
    return Number.NaN;
  }

  /** A record may state its unit in a field of its own. */
  statedUnit(): string {
    const unit = this.slots.has(1 << Role.unit) ? this.slots.values[Role.unit] : null;
    return typeof unit === "string" || typeof unit === "number" ? String(unit).trim().toLowerCase() : "";
  }

  private factorOf(field: Field): number {
    const { name, factor, units } = field;
    const unit = this.statedUnit();
    if (unit === "") return factor ?? 1;
    const stated = units.get(unit);
    if (units === AREA_UNITS && factor === null && (LENGTH_UNITS.get(unit) ?? 1) !== 1)
      return this.refused(
        field,
        new Ambiguity(
          "bad-unit",
          `${quoted(name)} may not be in square metres, given the unit ${quoted(unit)}; if it is, end its name in (m2)`,
        ),
      );
    if (stated === undefined && (factor !== null || units !== LENGTH_UNITS)) return factor ?? 1;
    if (stated !== undefined && (factor ?? stated) === stated) return stated;
    const why =
      stated === undefined
        ? "is not a known length; name the unit with --unit"
        : `is not the one that ${quoted(name)} or --unit gives; make them agree`;
    return this.refused(field, new Ambiguity("bad-unit", `the unit ${quoted(unit)} ${why}`));
  }

  private planar({ vehicle }: Sample): number {
    const x = this.number(Role["truth.x"]);
    const y = this.number(Role["truth.y"]);
    const dx = this.number(Role["estimate.x"]) - x;
    const dy = this.number(Role["estimate.y"]) - y;
    this.isTruthLost = this.memory.zeros.isLost(vehicle, x, y, x + dx, y + dy);
    if (this.isTruthLost) return Number.NaN;
    const error = distance(dx, dy);
    if (Number.isNaN(error)) return this.atLeast(Math.abs(dx || dy));
    this.memory.wholePositions++;
    if (this.slots.fields[Role["truth.x"]].factor === null && this.statedUnit() === "")
      this.memory.motion.checkMetres(vehicle, x, y, error);
    return error;
  }

  private geodesic({ vehicle, time }: Sample): number {
    const [lat1, lon1, lat2, lon2] = [0, 1, 2, 3].map((offset) => this.number(Role["truth.lat"] + offset));
    if (Math.abs(lat1) > 90 || Math.abs(lon1) > 360)
      throw new BadMessage("bad-value", `the true position ${lat1}, ${lon1} is out of range for degrees`);
    this.isTruthLost = isLostInDegrees(lat1, lon1, lat2, lon2);
    if (this.isTruthLost || Number.isNaN(lat1 + lon1)) return Number.NaN;
    // An estimate that has left the globe has diverged.
    if (Math.abs(lat2) > 90 || Math.abs(lon2) > 360) return Infinity;
    if (Number.isNaN(lat2 + lon2)) return this.atLeast(groundDistance(lat1, lon1, lat2 || lat1, lon2 || lon1));
    this.memory.wholePositions++;
    if (this.slots.fields[Role["truth.lat"]].factor === null && !unitsOf(Role["truth.lat"]).has(this.statedUnit()))
      this.memory.motion.checkDegrees(vehicle, lat1, lon1, time);
    return groundDistance(lat1, lon1, lat2, lon2);
  }

  /** A large part of an error stands for it. Where most positions are half known, that would flatter them all. */
  private atLeast(part: number): number {
    if (!(part >= TELLING_PART) || this.memory.wholePositions === 0 || this.slots.has(LONE)) return Number.NaN;
    this.memory.wholePositions--;
    return part;
  }
}

const distance = (a: number, b: number): number =>
  Math.abs(a) === Infinity || Math.abs(b) === Infinity ? Infinity : Math.sqrt(a * a + b * b);
