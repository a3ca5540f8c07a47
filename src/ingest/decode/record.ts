import { quoted } from "../../errors.js";
import { type Axis, POSITION_AXES } from "../../model/axes.js";
import { type PoseLabel, type PoseSide, plainLabel } from "../../model/pose.js";
import { isOwnTime, type OtherFields, TimeSource } from "../../model/sample.js";
import { Frame, type SampleBatch } from "../../model/sample-batch.js";
import { normalName, OTHER_RELEASES, sourceId } from "../../model/source.js";
import { Ambiguity, BadMessage } from "./bad-message.js";
import type { DecoderMemory } from "./decoder-memory.js";
import { ErrorReader } from "./error-reader.js";
import { bitOf, type Field, ROLE_NAMES, Role } from "./fields.js";
import {
  describeErrors,
  describeMeasure,
  describeTimes,
  hasErrorForm,
  idleRoles,
  isOwnError,
  loneSide,
  OFFSETS,
  TRUTH,
} from "./forms.js";
import { LeftOffFields } from "./left-off.js";
import { readNumber } from "./number.js";
import type { DecodeOptions } from "./options.js";
import { PoseReader } from "./pose-reader.js";
import { MOST_UNREAD, Slots } from "./slots.js";
import { epochSeconds, flattenStamp, parseIsoTime } from "./time.js";
import { WEEK } from "./time-scales.js";

/** What holds for all of a file's records: fields with a role, and conditions. */
export interface Labels {
  fields: [Field, string][];
  names: string[];
  values: string[];
}

/** What a record falls back on: the Kafka key and timestamp, or a file's name. */
export interface Fallback {
  vehicle(): string | null;
  time(): number;
  labels?: Labels;
  /** That of the record's file or partition. Without one, the reader keeps its own. */
  memory?: DecoderMemory;
  /** Why there is no room for a source, if there is none. */
  refusalOf?(source: string): string | null;
}

export const NO_FALLBACK: Fallback = { vehicle: () => null, time: () => Number.NaN };

export const MAX_NAME_LENGTH = 128;

const PLACES = (1 << Role.lat) | TRUTH;

/** Gathers the fields of one JSON object or table row, and checks and converts them. Both kinds of input end here. */
export class RecordReader {
  /** How the first good record was read, in words. */
  reading: string | null = null;
  private readonly slots = new Slots();
  private readonly leftOff = new LeftOffFields();
  private readonly errors: ErrorReader;
  private readonly poses: PoseReader;
  private readonly ignored = new Set<string>();
  private lastRoles = 0;
  /** The side of the last record, if it had only one. */
  private side: PoseSide | undefined;
  private lastSource = { vehicle: "", release: "", id: "" };
  /** By role. A name is mostly that of the record before. */
  private readonly lastNames = [Role.vehicle, Role.context, Role.release].map(
    (): { given: unknown; name: string | null } => ({
      given: null,
      name: null,
    }),
  );
  private readonly sample = {
    vehicle: "",
    context: null as string | null,
    time: 0.5,
    timeSource: TimeSource.own as number,
    axes: POSITION_AXES as readonly Axis[],
    errors: new Float64Array(0),
    frame: Frame.none as number,
    latOrX: 0.5,
    lonOrY: 0.5,
    speed: Number.NaN,
    odometer: Number.NaN,
    conditions: undefined as OtherFields | undefined,
  };

  /** Unless it `takesPoses`, a record with one side of a pair is an invalid sample. */
  constructor(
    readonly options: DecodeOptions,
    private readonly takesPoses = true,
  ) {
    this.errors = new ErrorReader(this.slots, options);
    this.poses = new PoseReader(this.slots, this.errors, options);
    this.sample.axes = [...POSITION_AXES, ...options.measures.axes.map(({ name }) => name)];
    this.sample.errors = new Float64Array(this.sample.axes.length);
  }

  /** How many fields have been set in this record. */
  get count(): number {
    return this.slots.count + this.leftOff.fields.length;
  }

  /** The fields that have played no part. */
  get unread(): string[] {
    return [...new Set([...this.ignored, ...this.slots.losers])];
  }

  /** Notes a field that has no role. */
  ignore(name: string): void {
    if (this.ignored.size < MOST_UNREAD && name !== "") this.ignored.add(name.slice(0, MAX_NAME_LENGTH));
  }

  clear(): void {
    this.slots.clear();
    if (this.leftOff.fields.length > 0) this.leftOff.fields.length = 0;
  }

  set(field: Field, value: unknown): void {
    this.slots.set(field, value);
  }

  /** Notes a field that Protobuf left off the wire. */
  leaveOff(field: Field): void {
    this.leftOff.fields.push(field);
  }

  /** Throws what only the end of a recording shows. */
  end(): void {
    this.errors.end();
  }

  /** Whose the record is, for a reader that takes its pose by itself. */
  poseLabel(fallback: Fallback): PoseLabel {
    const { vehicle, source } = this.identify(fallback);
    return { ...plainLabel(vehicle), source, context: this.name(Role.context) };
  }

  private identify(fallback: Fallback): { vehicle: string; source: string } {
    if (fallback.labels !== undefined) this.label(fallback.labels);
    const vehicle = this.name(Role.vehicle) ?? checkedName(fallback.vehicle(), "the key") ?? this.vehicleZero();
    if (vehicle === null) throw new BadMessage("no-vehicle", 'there is no "vehicle" field and no key');
    return { vehicle, source: this.slots.has(1 << Role.release) ? this.sourceOf(vehicle, this.release()) : vehicle };
  }

  /** Adds the record to the batch if its vehicle is known, with whatever can be read. Then it throws if any field is bad. */
  finish(fallback: Fallback, batch: SampleBatch, conditions?: OtherFields): void {
    const { sample, slots } = this;
    sample.conditions = conditions;
    const { vehicle, source } = this.identify(fallback);
    const refusal = fallback.refusalOf?.(source);
    if (refusal) throw new BadMessage("too-many-vehicles", `${quoted(vehicle)} ${refusal}`);
    if (fallback.memory) this.errors.memory = fallback.memory;
    const { damage, loneOffsets } = this.errors.memory;
    this.leftOff.fill(slots, source, loneOffsets);
    sample.vehicle = source;
    sample.context = null;
    sample.time = Number.NaN;
    try {
      sample.context = this.name(Role.context);
    } catch (error) {
      slots.complain(error);
    }
    try {
      this.readTime(fallback);
    } catch (error) {
      slots.complain(error);
      [sample.time, sample.timeSource] = [fallback.time(), TimeSource.record];
    }
    if (damage.count > 0 && isOwnTime(sample.timeSource))
      sample.timeSource = damage.mark(source, fallback.vehicle(), sample.timeSource);
    sample.speed = sample.odometer = Number.NaN;
    if (slots.roles >= bitOf(Role.speed)) {
      sample.speed = this.optional(Role.speed);
      sample.odometer = this.optional(Role.odometer);
    }
    if (slots.roles !== this.lastRoles) this.noteForm();
    if (this.side === undefined && this.options.side)
      throw new BadMessage("no-error", "there is no pose: expected x and y, or lat and lon");
    if (this.side === undefined) this.addSample(batch);
    else if (Number.isFinite(sample.time)) batch.poses.push(this.poses.read(this.side, vehicle, sample, batch.length));
    else slots.complain(new BadMessage("bad-time", "a pose needs a time, by which it is joined to the other side"));
    if (slots.problem !== null) throw slots.problem;
    if (this.reading === null && (this.side !== undefined || batch.isValid(batch.length - 1)))
      this.reading = this.describe();
  }

  private addSample(batch: SampleBatch): void {
    const { sample, slots } = this;
    this.errors.readPosition(sample);
    sample.frame = Frame.none;
    if (this.errors.isTruthLost) batch.lostTruths++;
    else if (slots.roles & PLACES) this.readPlace();
    this.errors.readMeasures(sample);
    batch.push(sample);
  }

  /** With no key to say otherwise, a vehicle's number that was left off the wire is 0. */
  private vehicleZero(): string | null {
    return this.leftOff.fields.some(({ role }) => role === Role.vehicle) ? "0" : null;
  }

  private label({ fields, names, values }: Labels): void {
    const { sample, slots } = this;
    for (const [field, value] of fields) if (!slots.holds(field.role)) slots.set(field, value);
    const own = sample.conditions;
    // A row's cells may be more or fewer than its names, so they come last.
    if (own) sample.conditions = { names: [...names, ...own.names], values: [...values, ...own.values] };
  }

  /** The error of a record whose release cannot be read still counts, but for no release. */
  private release(): string | null {
    const { values, fields } = this.slots;
    const given = values[Role.release];
    try {
      if (typeof given !== "number" || Number.isInteger(given)) return this.name(Role.release);
      throw new Ambiguity(
        "bad-name",
        `${quoted(fields[Role.release].name)} is the number ${given}, and as numbers 4.1 and 4.10 are one; make it text`,
      );
    } catch (error) {
      this.slots.complain(error);
      return OTHER_RELEASES;
    }
  }

  private sourceOf(vehicle: string, release: string | null): string {
    if (release === null) return vehicle;
    if (vehicle !== this.lastSource.vehicle || release !== this.lastSource.release)
      this.lastSource = { vehicle, release, id: sourceId(vehicle, release) };
    return this.lastSource.id;
  }

  private readPlace(): void {
    const { sample, slots } = this;
    const lat = slots.has(1 << Role.lat) ? Role.lat : Role["truth.lat"];
    const isOnEarth = Math.abs(this.optional(lat)) <= 90 && Math.abs(this.optional(lat + 1)) <= 360;
    sample.frame = isOnEarth ? Frame.degrees : Frame.metres;
    sample.latOrX = this.optional(isOnEarth ? lat : Role["truth.x"]);
    sample.lonOrY = this.optional(isOnEarth ? lat + 1 : Role["truth.y"]);
  }

  /** Takes note of a record whose roles differ from the last one's. */
  private noteForm(): void {
    const { roles, fields } = this.slots;
    const { measures, loneOffset } = this.options;
    this.lastRoles = roles;
    const side = this.takesPoses ? loneSide(roles) : undefined;
    // Beside an error on another axis, a true position only says where that was.
    const isOther = (role: number): boolean => isOwnError(role) && !ROLE_NAMES[role]?.startsWith("truth.");
    const isPlace = side === "truth" && [...measures.roles].some((role) => isOther(role) && this.slots.holds(role));
    this.side = isPlace && !this.options.side ? undefined : side;
    if (this.side !== undefined) return;
    const idle = idleRoles(roles);
    const isIdle = (role: number): boolean =>
      role === Role["truth.heading"] ? !measures.roles.has(role) : role !== loneOffset && (idle & bitOf(role)) !== 0;
    for (const field of fields)
      if (field && this.slots.holds(field.role) && isIdle(field.role)) this.ignore(field.name);
  }

  private describe(): string {
    const { fields, values, roles } = this.slots;
    const { time, timeSource } = this.sample;
    const times =
      timeSource === TimeSource.record
        ? "no times"
        : describeTimes(
            fields[Role.time],
            readNumber(flattenStamp(values[Role.time])),
            time,
            timeSource === TimeSource.guessed,
          );
    const measures = fields
      .filter(({ role, name }) => role >= Role.speed && this.slots.holds(role) && !this.ignored.has(name))
      .map(describeMeasure);
    return [
      hasErrorForm(roles) || roles & OFFSETS || this.side ? describeErrors(fields, roles) : "no horizontal error",
      ...measures,
      times,
    ].join("; ");
  }

  /** A position or a speed is only a help, so one that cannot be read is unknown and no fault. */
  private optional(role: number): number {
    const { slots } = this;
    const value = slots.holds(role) ? readNumber(slots.values[role]) : undefined;
    return value === undefined ||
      this.options.sentinels.includes(value) ||
      (role >= Role.speed && slots.fields[role].problem)
      ? Number.NaN
      : value * (slots.fields[role].factor ?? 1);
  }

  private name(role: number): string | null {
    const { slots } = this;
    if (!slots.has(1 << role)) return null;
    const last = this.lastNames[role];
    if (slots.values[role] !== last.given) {
      last.name = checkedName(slots.values[role], slots.fields[role].name);
      last.given = slots.values[role];
    }
    return last.name;
  }

  private readTime(fallback: Fallback): void {
    const { sample, slots } = this;
    const given = slots.has(1 << Role.time) ? flattenStamp(slots.values[Role.time]) : null;
    // Only a date has a colon this far in, and asking that first spares it the patterns for numbers.
    const value = typeof given === "string" && given[13] === ":" ? undefined : readNumber(given);
    sample.timeSource = TimeSource.own;
    if (value === undefined) {
      if (typeof given !== "string") throw new BadMessage("bad-time", `the time is ${quoted(given)}`);
      sample.time = parseIsoTime(given, this.options.dates);
    } else if (Number.isNaN(value)) {
      sample.time = fallback.time();
      sample.timeSource = TimeSource.record;
    } else {
      const { factor, problem, isTimeOfWeek } = slots.fields[Role.time];
      if (problem !== undefined) throw new Ambiguity("bad-unit", problem);
      if (factor !== null) sample.time = value * factor;
      else if (isTimeOfWeek && value <= 2 * WEEK) sample.time = value;
      else {
        sample.time = epochSeconds(value);
        sample.timeSource = TimeSource.epoch;
      }
      if (Number.isNaN(sample.time)) [sample.time, sample.timeSource] = [value, TimeSource.guessed];
    }
  }
}

function checkedName(value: unknown, field: string): string | null {
  if (value === null || value === undefined) return null;
  if (typeof value !== "string" && typeof value !== "number") {
    throw new BadMessage("bad-name", `${field} is ${quoted(value)}, not text`);
  }
  const name = String(value).trim();
  if (name.length > MAX_NAME_LENGTH) {
    throw new BadMessage("name-too-long", `${field} has ${name.length} characters, and ${MAX_NAME_LENGTH} is the most`);
  }
  // Half a surrogate pair would not survive being stored as UTF-8.
  return name === "" ? null : normalName(name.toWellFormed());
}
