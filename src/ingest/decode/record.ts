import { quoted } from "../../errors.js";
import { type Sample, type SampleBatch, TimeSource } from "../../model/sample-batch.js";
import { type Sign, signedPart } from "../../model/sign.js";
import { BadMessage } from "./bad-message.js";
import { type Field, type FieldOptions, ROLE_NAMES, Role } from "./fields.js";
import { groundDistance } from "./geodesy.js";
import { readNumber } from "./number.js";
import { epochSeconds, flattenStamp, parseIsoTime } from "./time.js";
import { LENGTH_UNITS } from "./units.js";

export interface DecodeOptions extends FieldOptions {
  /** For a lone `error`, and for lateral and longitudinal errors. A distance has no sign. */
  errorSign: Sign;
  offsetSign: Sign;
  maxMessageBytes: number;
  /** Values that stand for "no reading". */
  sentinels: number[];
  /** In tables; null tells it from the numbers. */
  decimal: "point" | "comma" | null;
  /** Null tells it from the dates. */
  dates: "day-first" | "month-first" | null;
  /** Of text that is not Unicode. */
  encoding: string | null;
}

/** What a record falls back on: the Kafka key and timestamp, or a file's name. */
export interface Fallback {
  vehicle(): string | null;
  time(): number;
  /** Whether there is room for a vehicle. */
  admit?(vehicle: string): boolean;
}

export const NO_FALLBACK: Fallback = { vehicle: () => null, time: () => Number.NaN };

export const MAX_NAME_LENGTH = 128;

const bits = (from: number, count: number): number => ((1 << count) - 1) << from;
const OFFSETS = bits(Role.lateral, 2);
const POSITIONS = bits(Role["truth.x"], 4);
const COORDINATES = bits(Role["truth.lat"], 4);

/** Whether the roles in a bit set make up one of the four forms. */
export const hasErrorForm = (roles: number): boolean =>
  (roles & (1 << Role.error)) !== 0 || [OFFSETS, POSITIONS, COORDINATES].some((form) => (roles & form) === form);

export const FORMS = '"error"; "lateral" and "longitudinal"; or "truth" and "estimate" with x and y, or lat and lon';

/** Gathers the fields of one JSON object or table row, and checks and converts them. Both kinds of input end here. */
export class RecordReader {
  private readonly values: unknown[] = ROLE_NAMES.map(() => null);
  private readonly fields: Field[] = [];
  private present = 0;
  private readonly sample: Sample = {
    vehicle: "",
    context: null,
    time: 0.5,
    timeSource: TimeSource.own,
    horizontal: 0.5,
    lateral: 0.5,
    longitudinal: 0.5,
  };

  constructor(readonly options: DecodeOptions) {}

  /** The roles that have been set, as bits. */
  get roles(): number {
    return this.present;
  }

  clear(): void {
    this.present = 0;
  }

  set(field: Field, value: unknown): void {
    if (this.has(1 << field.role) && this.fields[field.role].rank <= field.rank) return;
    this.present |= 1 << field.role;
    this.fields[field.role] = field;
    this.values[field.role] = value;
  }

  /** Adds the record to the batch, or throws. A bad record whose vehicle is known counts as an invalid sample. */
  finish(fallback: Fallback, batch: SampleBatch): void {
    const { sample } = this;
    const vehicle = this.name(Role.vehicle) ?? checkedName(fallback.vehicle(), "the key");
    if (vehicle === null) throw new BadMessage("no-vehicle", 'there is no "vehicle" field and no key');
    if (fallback.admit?.(vehicle) === false)
      throw new BadMessage("too-many-vehicles", `${quoted(vehicle)} is past --max-vehicles`);
    sample.vehicle = vehicle;
    sample.context = null;
    sample.time = sample.horizontal = sample.lateral = sample.longitudinal = Number.NaN;
    try {
      sample.context = this.name(Role.context);
      this.readTime(fallback);
      this.readErrors();
    } catch (error) {
      sample.horizontal = Number.NaN;
      throw error;
    } finally {
      batch.push(sample);
    }
  }

  private has(roles: number): boolean {
    return (this.present & roles) === roles;
  }

  private name(role: number): string | null {
    return this.has(1 << role) ? checkedName(this.values[role], this.fields[role].name) : null;
  }

  private number(role: number): number {
    const value = readNumber(this.values[role]);
    const { name, factor, problem } = this.fields[role];
    if (problem !== undefined) throw new BadMessage("bad-unit", problem);
    if (value === undefined) {
      throw new BadMessage("bad-value", `${quoted(name)} is ${quoted(this.values[role])}, not a finite number`);
    }
    if (this.options.sentinels.length > 0 && this.options.sentinels.includes(value)) return Number.NaN;
    return value * (factor ?? this.statedFactor(role));
  }

  /** A record may state the unit of its errors in a field of its own. */
  private statedFactor(role: number): number {
    if (role > Role.longitudinal || !this.has(1 << Role.unit)) return 1;
    const unit = this.values[Role.unit];
    return (typeof unit === "string" && LENGTH_UNITS.get(unit.trim().toLowerCase())) || 1;
  }

  private readTime(fallback: Fallback): void {
    const { sample } = this;
    const given = this.has(1 << Role.time) ? flattenStamp(this.values[Role.time]) : null;
    // Only a date has a colon this far in, and asking that first spares it the patterns for numbers.
    const value = typeof given === "string" && given[13] === ":" ? undefined : readNumber(given);
    sample.timeSource = TimeSource.own;
    if (value === undefined) {
      if (typeof given !== "string") throw new BadMessage("bad-time", `the time is ${quoted(given)}`);
      sample.time = parseIsoTime(given);
    } else if (Number.isNaN(value)) {
      sample.time = fallback.time();
      sample.timeSource = TimeSource.record;
    } else {
      const { factor, problem } = this.fields[Role.time];
      if (problem !== undefined) throw new BadMessage("bad-unit", problem);
      sample.time = factor === null ? epochSeconds(value) : value * factor;
      if (Number.isNaN(sample.time)) [sample.time, sample.timeSource] = [value, TimeSource.guessed];
    }
  }

  /** A record may hold several forms; the first that is neither missing nor 0, as Protobuf makes an unset one, counts. */
  private readErrors(): void {
    const { sample } = this;
    let horizontal = this.has(1 << Role.error) ? this.number(Role.error) : Number.NaN;
    horizontal = signedPart(horizontal, this.has(OFFSETS) ? "magnitude" : this.options.errorSign);
    if (this.has(OFFSETS)) {
      const lateral = this.number(Role.lateral);
      const longitudinal = this.number(Role.longitudinal);
      horizontal = firstGiven(horizontal, Math.sqrt(lateral * lateral + longitudinal * longitudinal));
      sample.lateral = signedPart(lateral, this.options.offsetSign);
      sample.longitudinal = signedPart(longitudinal, this.options.offsetSign);
    }
    if (!horizontal) {
      if (!hasErrorForm(this.present)) throw new BadMessage("no-error", `there is no error: expected ${FORMS}`);
      if (this.has(POSITIONS)) horizontal = firstGiven(horizontal, this.planarDistance());
      if (this.has(COORDINATES)) horizontal = firstGiven(horizontal, this.geodesicDistance());
    }
    // An error too large for a double is still an error, and must not pass for a missing one.
    sample.horizontal = Math.min(horizontal, Number.MAX_VALUE);
  }

  private planarDistance(): number {
    const dx = this.number(Role["estimate.x"]) - this.number(Role["truth.x"]);
    const dy = this.number(Role["estimate.y"]) - this.number(Role["truth.y"]);
    return Math.sqrt(dx * dx + dy * dy);
  }

  private geodesicDistance(): number {
    const [lat1, lon1, lat2, lon2] = [0, 1, 2, 3].map((offset) => {
      const role = Role["truth.lat"] + offset;
      const degrees = this.number(role);
      if (Math.abs(degrees) > (offset % 2 === 0 ? 90 : 360)) {
        throw new BadMessage("bad-value", `${quoted(this.fields[role].name)} is ${degrees}, out of range for degrees`);
      }
      return degrees;
    });
    return groundDistance(lat1, lon1, lat2, lon2);
  }
}

const firstGiven = (first: number, second: number): number => (first || Number.isNaN(second) ? first : second);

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
  return name === "" ? null : name.toWellFormed();
}
