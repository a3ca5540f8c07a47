// The columns in which a pose table says that a row has no fix.
import { quoted } from "../../errors.js";
import { Column as NumberColumn } from "../../state/column.js";
import { type Cell, roughNumber } from "../files/rows.js";
import type { Column } from "./columns.js";

/** In these, 0 is no fix. */
const ZERO_IS_NONE =
  /(^|_)(fix_?(type|mode|quality|qual|ok|valid)|(gps|gnss|gga)_(qual|quality|fix|valid)|has_fix|(xy|pos|position|pose)_valid)$|^(fix|valid|is_valid|validity|quality_indicator)$/;
/** In these it may be a good one, as in ROS's NavSatStatus, or "no error". */
const STATUS =
  /^((fix|gps|gnss|nav|pos|position|sol|solution|tracking)_)?(status|stat|quality)$|^(q|pos_type|(fix|gps|gnss|tracking)_state)$|(^|_)status_status$/;
const NO_FIX = /^\s*((status|gps_fix_type).)?(no.?(fix|gps|solution)|invalid|void|lost|v|insufficient_obs)\s*$/i;
const DENIAL = /^\s*(false|no|none)\s*$/i;

/** One column's flags. What its zeros mean is known only at the end. */
class Flag {
  readonly codes = new NumberColumn();
  readonly isPlain: boolean;

  constructor(
    readonly column: Column,
    private readonly isPx4: boolean,
  ) {
    this.isPlain = ZERO_IS_NONE.test(column.stem);
  }

  /** Below 0 for a row that surely has no fix. */
  codeOf(cell: Cell = ""): number {
    const isKind = this.isPlain || /type|sol|fix|quality/.test(this.column.stem);
    if (NO_FIX.test(`${cell}`) || (isKind && DENIAL.test(`${cell}`))) return -Infinity;
    const code = roughNumber(cell);
    // A score may be negative too.
    if (code < -2 || !Number.isInteger(code)) return Number.NaN;
    // MAVLink's 1 is a receiver that has no fix.
    return this.isPx4 && this.isPlain && code < (this.column.stem === "fix_type" ? 2 : 1) ? -Infinity : code;
  }

  /** Whether its zeros are rows with no fix; or null if nothing settles that. */
  disownsZeros(isHeld: (row: number) => boolean): boolean | null {
    const codes = this.codes.view();
    const zeros = codes.reduce((count, code) => count + Number(code === 0), 0);
    // A scheme with -1 for no fix has 0 for a good one.
    if (zeros === 0 || codes.includes(-1) || this.column.stem.endsWith("status_status")) return false;
    const held = codes.reduce((count, code, i) => count + Number(code === 0 && isHeld(i)), 0);
    if (zeros === codes.length) return this.isPlain ? null : false;
    if (this.isPlain || (zeros > 2 && held >= 0.8 * zeros)) return true;
    if (zeros > codes.length / 2) return false;
    // ROS's codes end at 2, and those of GGA and of receivers go on.
    return codes.some((code) => code > 2) || null;
  }
}

export class FixFlags {
  private readonly flags: Flag[];

  constructor(columns: Column[], isPx4: boolean) {
    this.flags = columns
      .filter(({ stem }) => (ZERO_IS_NONE.test(stem) || STATUS.test(stem)) && !/(vel|_v|^v|heading|time)_/.test(stem))
      .map((column) => new Flag(column, isPx4));
  }

  /** Takes the flags of a pose, and says whether they may disown it. */
  read(cells: Cell[], pose: number): boolean {
    let isDoubted = false;
    for (const flag of this.flags) {
      const code = flag.codeOf(cells[flag.column.index]);
      while (flag.codes.length < pose) flag.codes.push(Number.NaN);
      flag.codes.push(code);
      isDoubted ||= code <= 0;
    }
    return isDoubted;
  }

  /** Voids the poses that have no fix, and says what it did. */
  apply(positions: Float64Array): string[] {
    const given = this.flags.length > 0 ? positions.slice() : positions;
    const isHeld = (i: number): boolean =>
      !(given[3 * i] || given[3 * i + 1]) || [0, 1].every((k) => given[3 * i + k] === given[3 * i + k - 3]);
    return this.flags.flatMap((flag) => {
      const [zeros, name] = [flag.disownsZeros(isHeld), quoted(flag.column.name)];
      const rows = [...flag.codes.view().keys()].filter((i) => {
        const code = flag.codes.data[i];
        return code < 0 || (code === 0 && zeros);
      });
      for (const i of rows) positions.fill(Number.NaN, 3 * i, 3 * i + 3);
      const doubt = flag.isPlain
        ? `${name} is 0 in every row, and is taken as never set`
        : `rows where ${name} is 0 are kept, as that may be a good fix; if it is none, name the column fix_type`;
      return [
        ...(rows.length > 0 ? [`${rows.length} poses have no fix by ${name}, and are void`] : []),
        ...(zeros === null ? [doubt] : []),
      ];
    });
  }
}
