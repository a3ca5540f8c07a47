// The columns of a pose table that only the axes beyond the position need.
import { sigmaOfVariances } from "../decode/claims.js";
import { commonRole } from "../decode/field-names.js";
import { Role } from "../decode/fields.js";
import { MOST_RADIANS, unitDoubt } from "../decode/heading-unit.js";
import { HEIGHT_NAMES } from "../decode/pose-names.js";
import { ANGLE_UNITS, AREA_UNITS, LENGTH_UNITS } from "../decode/units.js";
import type { Cell } from "../files/rows.js";
import type { Wanted } from "../poses.js";
import { type Column, type Columns, factorOf } from "./columns.js";
import type { Gathered, Reading } from "./reading.js";
import { aboutZ } from "./rotations.js";

interface Table {
  valueAt(cells: Cell[], column: Column): number;
  /** What a length, and a height beside degrees, are worth where their names give no unit. */
  metres: number;
  heightUnit?: number;
  isPx4: boolean;
}

type Reader = (cells: Cell[]) => number;

/** One thing that is read from each row, and what it then says of the whole. */
interface Part {
  read(cells: Cell[], into: Gathered): void;
  end?(): Partial<Reading>;
}

export const named = ({ all }: Columns, ...patterns: RegExp[]): Column | undefined =>
  patterns.flatMap((pattern) => all.filter(({ stem }) => pattern.test(stem)))[0];

const inRole = ({ all }: Columns, role: number): Column | undefined =>
  all.find(({ name }) => commonRole(name)?.role === role);

function scaled({ valueAt, metres }: Table, column: Column, usual = metres, units = LENGTH_UNITS): Reader {
  const factor = factorOf(column, units) ?? usual;
  return (cells) => factor * valueAt(cells, column);
}

function orientations(columns: Columns, table: Table): Part | undefined {
  const parts = [..."xyzw"].flatMap(
    (letter) =>
      named(columns, new RegExp(`(^|_)(q|quat|quaternion|orientation|rotation|q_[a-z]{2})_?${letter}$`)) ?? [],
  );
  const quaternionIn = (cells: Cell[]): number[] => parts.map((column) => table.valueAt(cells, column));
  if (parts.length === 4) return { read: (cells, into) => into.put("quaternions", ...quaternionIn(cells)) };
  const column = named(columns, /^((truth?|true|gt|ref|est|estimate)_)?(heading|azimuth)$/, /^yaw$/);
  if (column === undefined) return undefined;
  const angleIn = scaled(table, column, ANGLE_UNITS.get(table.isPx4 ? "rad" : "deg"), ANGLE_UNITS);
  // PX4's x is north and its z is down, so there a bearing is a turn about z as it stands.
  const isBearing = table.isPx4 ? columns.lat !== undefined : column.stem !== "yaw";
  let isBeyondRadians = false;
  return {
    read(cells, into) {
      const angle = angleIn(cells);
      isBeyondRadians ||= Math.abs(angle) > MOST_RADIANS;
      into.put("quaternions", ...aboutZ(isBearing ? 90 - angle : angle));
    },
    // Radians taken for degrees would look 57 times smaller.
    end: () =>
      column.unit !== null || table.isPx4 || (isBearing && isBeyondRadians)
        ? { isYawOnly: true, isBearing }
        : {
            isYawOnly: true,
            isBearing,
            orientationProblem: unitDoubt(column.name),
          },
  };
}

/** With no heading axis an orientation is only a help, so one that cannot be read is unknown and no fault. */
function anyOrientations(columns: Columns, table: Table): Part | undefined {
  const orElse = <T>(read: () => T, otherwise: T): T => {
    try {
      return read();
    } catch {
      return otherwise;
    }
  };
  const valueAt: Table["valueAt"] = (cells, column) => orElse(() => table.valueAt(cells, column), Number.NaN);
  return orElse(() => orientations(columns, { ...table, valueAt }), undefined);
}

function sigmas(columns: Columns, table: Table): Part | undefined {
  const whole = inRole(columns, Role.sigma);
  if (whole) {
    const sigmaIn = scaled(table, whole);
    return { read: (cells, into) => into.put("sigmas", sigmaIn(cells)) };
  }
  // `rostopic echo -p` numbers the entries of a covariance: 3 × 3 for a fix, and 6 × 6 for a pose.
  const entry = (at: number): Column | undefined =>
    named(columns, new RegExp(`(^|(pose|position)_)covariance_?${at}$`));
  const variances = [
    inRole(columns, Role["variance.x"]) ?? entry(0),
    inRole(columns, Role["variance.y"]) ?? entry(entry(35) ? 7 : 4),
  ];
  const [x, y] = (["sigma.x", "sigma.y"] as const).map((role, axis): Reader | undefined => {
    const [root, variance] = [inRole(columns, Role[role]), variances[axis]];
    if (root === undefined) return variance && scaled(table, variance, table.metres ** 2, AREA_UNITS);
    const rootIn = scaled(table, root);
    return (cells) => rootIn(cells) * Math.abs(rootIn(cells));
  });
  if (!x || !y) return undefined;
  const type = named(columns, /position_covariance_type$/);
  return {
    read: (cells, into) =>
      into.put("sigmas", type && !(table.valueAt(cells, type) > 0) ? Number.NaN : sigmaOfVariances(x(cells), y(cells))),
    end: () => ({ isSigmaOfXY: columns.lat === undefined }),
  };
}

function protectionLevels(columns: Columns, table: Table): Part | undefined {
  const column = inRole(columns, Role.protection_level);
  const levelIn = column && scaled(table, column);
  return levelIn && { read: (cells, into) => into.put("protectionLevels", levelIn(cells)) };
}

/** Reads what is wanted of a row's height beside degrees, its orientation and its claims. */
export function tableMeasures(columns: Columns, wanted: Wanted, table: Table): Required<Part> & { heightIn: Reader } {
  const height = wanted.heights && columns.lat ? named(columns, ...HEIGHT_NAMES) : undefined;
  const parts = [
    wanted.headings ? orientations(columns, table) : anyOrientations(columns, table),
    wanted.sigmas && sigmas(columns, table),
    wanted.protectionLevels && protectionLevels(columns, table),
  ].flatMap((part) => part || []);
  return {
    heightIn: height ? scaled(table, height, table.heightUnit) : () => Number.NaN,
    read(cells, into) {
      for (const part of parts) part.read(cells, into);
    },
    end: () => Object.assign({}, ...parts.map((part) => part.end?.())),
  };
}
