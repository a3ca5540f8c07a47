import { POSE_SIDES, type PoseSide } from "../../model/pose.js";
import { bitOf, type Field, isErrorField, Role, rolesIn } from "../decode/fields.js";
import { formOf, OFFSETS } from "../decode/forms.js";
import { looksLikeNumber } from "./cells.js";
import { type Cell, isFilled } from "./rows.js";

/** What one vehicle's rows have said so far. */
interface Held {
  context: Cell;
  release: Cell;
  /** By column: a speed, an odometer or a condition from a row of its own, which goes with the next error. */
  travel: Map<number, Cell>;
  /** The parts of a row that is not whole yet. */
  open: Cell[] | null;
  /** Rows of other topics since the last error. */
  sinceError: Absence;
}

/** Errors that stay away for this many of their usual intervals are missing, and not merely slower than the rest. */
const OUTAGE = 20;

/** The rows that go on while errors stay away. In an outage, from its start, one is an invalid sample as often as an error was due. */
class Absence {
  private rows = 0;
  private readonly due: Cell[][] = [];

  /** Gives the rows that are now known to be invalid samples. */
  add(row: Cell[], usual: number): Cell[][] {
    if (++this.rows % usual === 0) this.due.push(row);
    return this.rows > OUTAGE * usual ? this.due.splice(0) : [];
  }

  end(): void {
    if (this.rows > 0) this.rows = this.due.length = 0;
  }
}

/** Makes whole rows of an export in which each row fills only the columns of one topic, as PlotJuggler's does. */
export class SparseRows {
  /** How many rows held only other columns. */
  skipped = 0;
  /** Whether the parts of an error come on rows of their own. */
  readonly isSplit: boolean;
  /** Whether rows with errors mostly leave the release empty, so that one holds until the next. */
  readonly holdsRelease: boolean;
  private readonly parts: number[];
  /** Those parts are poses with times, which go to the join. */
  readonly holdsPoses: boolean;
  private readonly sharesStamps: boolean;
  private readonly columns: { vehicle: number; context: number; release: number; time: number };
  /** The columns that rows with errors mostly leave empty. */
  private readonly others: number[];
  private readonly travel: number[];
  private readonly rowsPerError: number;

  private readonly held = new Map<Cell, Held>();

  constructor(
    private readonly fields: (Field | null)[],
    head: Cell[][],

    keepsConditions = false,
  ) {
    const columnOf = (role: number): number =>
      fields.reduce(
        (best, field, i) => (field?.role === role && field.rank < (fields[best]?.rank ?? Infinity) ? i : best),
        -1,
      );
    const form = formOf(rolesIn(fields));
    this.parts = Object.values(Role).flatMap((role) => (form & bitOf(role) ? [columnOf(role)] : []));
    if (form <= OFFSETS)
      this.parts.push(...fields.flatMap((field, i) => (field && field.role >= Role.speed && !field.isAside ? i : [])));
    this.columns = {
      vehicle: columnOf(Role.vehicle),
      context: columnOf(Role.context),
      release: columnOf(Role.release),
      time: columnOf(Role.time),
    };
    const own = head.filter((row) => this.hasError(row));
    const isRare = (rows: Cell[][], test: (row: Cell[]) => boolean): boolean =>
      2 * rows.filter(test).length < rows.length;
    this.others = fields.flatMap((field, i) =>
      (field === null || field.role === Role.context || field.role === Role.release || field.isAside) &&
      (own.length > 0 ? isRare(own, (row) => isFilled(row[i])) : head.some((row) => !isFilled(row[i])))
        ? [i]
        : [],
    );
    this.holdsRelease = this.others.includes(this.columns.release);
    this.travel = [Role.speed, Role.odometer].map(columnOf).filter((i) => i >= 0);
    if (keepsConditions) this.travel.push(...this.others.filter((i) => fields[i] === null));
    this.rowsPerError = Math.ceil(head.length / Math.max(1, own.length));

    // A part that is in every row has no rows of its own: the others are simply missing.
    const comesAndGoes = (i: number): boolean => new Set(own.map((row) => isFilled(row[i]))).size === 2;
    this.isSplit = this.parts.every(comesAndGoes) && isRare(own, (row) => this.isWhole(row));
    const { time } = this.columns;
    this.holdsPoses = this.isSplit && form > OFFSETS && time >= 0;
    this.sharesStamps = this.holdsPoses || (time >= 0 && new Set(own.map((row) => row[time])).size < 0.75 * own.length);
  }

  /** Whether the first rows show any sign of a sparse export. */
  get isSparse(): boolean {
    return this.isSplit || this.others.length > 0;
  }

  /** The whole rows that this one completes. */
  take(row: Cell[]): Cell[][] {
    const { vehicle, context, release } = this.columns;
    const held = this.heldFor(row[vehicle] ?? "");
    const hasError = this.hasError(row);
    // Text beside a missing error, such as "no fix", explains it, and is no other topic.
    const isOthers =
      !hasError &&
      this.others.some((i) =>
        i === context || i === release ? isFilled(row[i]) : looksLikeNumber(String(row[i] ?? "")),
      );
    if (isFilled(row[context]) && (isOthers || held.context !== "")) held.context = row[context];
    if (held.context !== "") row[context] = held.context;
    if (this.holdsRelease && isFilled(row[release])) held.release = row[release];
    else if (this.holdsRelease) row[release] = held.release;
    for (const i of this.travel) if (isFilled(row[i])) held.travel.set(i, row[i]);
    for (const [i, cell] of held.travel) row[i] = cell;
    if (hasError) {
      held.sinceError.end();
      // Rows that name no vehicle may be of this one.
      this.held.get("")?.sinceError.end();
    }
    let rows = [row];
    if (isOthers) {
      rows = held.sinceError.add(row, this.rowsPerError);
      this.skipped += 1 - rows.length;
    } else if (hasError && this.isSplit) rows = this.join(row, held);
    // A truth or another topic's row may never become a sample, so the next row gets its speed too.
    const isSample = this.holdsPoses ? this.hasSide(row, "estimate") : hasError;
    if (isSample || (rows.length > 0 && !hasError)) held.travel.clear();
    return rows;
  }

  /** The rows that never became whole. */
  rest(): Cell[][] {
    return [...this.held.values()].flatMap((held) => this.close(held));
  }

  /** The sides whose poses a whole row holds. Any other row is read as it stands. */
  sidesIn(row: Cell[]): (PoseSide | undefined)[] {
    const sides = this.holdsPoses ? POSE_SIDES.filter((side) => this.hasSide(row, side)) : [];
    return sides.length > 0 ? sides : [undefined];
  }

  private hasError(row: Cell[]): boolean {
    return this.fields.some((field, i) => isErrorField(field) && isFilled(row[i]));
  }

  private hasSide(row: Cell[], side: PoseSide): boolean {
    const first = 2 * POSE_SIDES.indexOf(side);
    return isFilled(row[this.parts[first]]) || isFilled(row[this.parts[first + 1]]);
  }

  private isWhole(row: Cell[]): boolean {
    return this.parts.every((i) => isFilled(row[i]));
  }

  private heldFor(vehicle: Cell): Held {
    const held = this.held.get(vehicle) ?? {
      context: "",
      release: "",
      travel: new Map(),
      open: null,

      sinceError: new Absence(),
    };
    this.held.set(vehicle, held);
    return held;
  }

  private join(row: Cell[], held: Held): Cell[][] {
    const { open } = held;
    const { time, release } = this.columns;
    const belongs =
      open !== null &&
      !(isFilled(open[release]) && isFilled(row[release]) && open[release] !== row[release]) &&
      !this.parts.some((i) => isFilled(open[i]) && isFilled(row[i])) &&
      (open[time] === row[time] || !this.sharesStamps);
    const done = belongs ? [] : this.close(held);
    held.open = belongs ? this.fields.map((_, i) => (isFilled(open[i]) ? open[i] : (row[i] ?? ""))) : row;
    return this.isWhole(held.open) ? [...done, ...this.close(held)] : done;
  }

  private close(held: Held): Cell[][] {
    const { open } = held;
    held.open = null;
    return open ? [open] : [];
  }
}
