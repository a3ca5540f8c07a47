import { InputError, quoted } from "../../errors.js";
import { NOWHERE, type PoseLabel, plainLabel } from "../../model/pose.js";
import { fieldNamed } from "../decode/field-matching.js";
import { commonRole, isCalled } from "../decode/field-names.js";
import { type Field, Role } from "../decode/fields.js";
import type { DecodeOptions } from "../decode/options.js";
import { type Fallback, RecordReader } from "../decode/record.js";
import { ANGLE_UNITS, LENGTH_UNITS } from "../decode/units.js";
import { COMMENT, decimalMarkOf, NumberColumn } from "../files/cells.js";
import { type Clock, clockOf, describeClock } from "../files/clock.js";
import { findHeader, type Header, type Vocabulary } from "../files/header.js";
import { hemispheresOf } from "../files/hemispheres.js";
import type { ReadHooks } from "../files/read-samples.js";
import { type Cell, columnOf, isFilled, lineOf, roughNumber, type Table, type TableRow } from "../files/rows.js";
import { headCells, misfitOf, TableRows } from "../files/table-rows.js";
import { type Head, namesTime, timeCandidates } from "../files/time-columns.js";
import { wantedFor } from "../poses.js";
import { type Column, type Columns, columnsOf, factorOf } from "./columns.js";
import { FixFlags } from "./fix-flags.js";
import { type Form, finished, Gathered, numberIn } from "./reading.js";
import { echoHeader } from "./ros-echo.js";
import { named, tableMeasures } from "./table-measures.js";

/** Names that only PX4's logs have. Their `timestamp` is microseconds since boot. */
const PX4 = /^(eph|timestamp_sample|xy_valid|lat_lon_reset_counter|s_variance_m)$/;

const HEADER_LINES = 220;
const ROWS_SAMPLED = 2000;

/** Android's GnssLogger mixes kinds of row, each beginning with its kind. */
const tagOf = (names: string[]): string => (names[0].trim() === "Fix" ? "Fix," : "");

const poseNames = (options: DecodeOptions): Vocabulary => ({
  mixesDelimiters: true,
  meaningsOf(names, isComment) {
    const columns = names.length > 1 ? columnsOf(names, options) : undefined;
    // A comment may well be prose that has an x and a y.
    if (columns === undefined || (isComment && !names.some(namesTime))) return null;
    const place = (columns.lat ? [columns.lat, columns.lon] : [columns.x, columns.y]).map((column) => column?.index);
    return columns.all.map(({ index }) => ({
      role: Role["truth.x"],
      units: place.includes(index) ? (columns.lat ? ANGLE_UNITS : LENGTH_UNITS) : new Map(),
      isAside: !place.includes(index),
    }));
  },
});

export function poseHeader(
  head: string[],
  format: Table["format"],
  options: DecodeOptions,
): (Header & { message?: string }) | undefined {
  const header = findHeader(head.slice(0, HEADER_LINES), poseNames(options), format);
  if (header && tagOf(header.names)) return { ...header, delimiter: "," };
  const isProse = header && format === "text" && COMMENT.test(header.line) && header.share === 0;
  return (!isProse && header) || echoHeader(head);
}

/** A table whose header, which may be a comment, names a position. */
export function tableForm(head: TableRow[], options: DecodeOptions, table: Table, hooks: ReadHooks): Form | undefined {
  const header = poseHeader(head.map(lineOf), table.format, options);
  const columns = header && columnsOf(header.names, options);
  if (header === undefined || columns === undefined) return undefined;
  const { names, preamble, message } = header;
  const isOwn = (row: TableRow): boolean => typeof row !== "string" || row.startsWith(tagOf(names));
  const sample = headCells(
    head.slice(preamble, preamble + ROWS_SAMPLED).filter(isOwn),
    { ...header, preamble: 0 },
    table.format,
  ).filter((cells) => /\d/.test(cells.join()));
  const layout = {
    names,
    message,
    sample,
    clock: clockIn({ names, rows: sample, timeTypes: table.timeTypes }, options),
  };
  const onNote = (sentence: string): void => hooks.onNote?.(`${table.name}: ${sentence}.`);
  const own = rowsOf(columns, layout, options, onNote);
  const form =
    columns.lat && columns.x && columns.y
      ? withGrid(own, () => rowsOf({ ...columns, lat: undefined }, layout, options), table.name)
      : own;
  const labelIn = labelReader(names, options);
  const rows = new TableRows(
    { ...header, header: header.line },
    table.format,
    commonRole(names[0])?.role === Role.vehicle,
  );
  return {
    preamble,
    read(row, into, fallback) {
      const cells = isOwn(row) ? rows.cellsIn(row) : null;
      if (cells === null) return;
      const label = labelIn(cells, fallback);
      try {
        form.read(cells, into);
      } finally {
        while (into.labels.length < into.times.length) into.labels.push(label);
      }
    },
    end(all) {
      rows.end();
      const about = form.end(all);
      return { ...about, onGrid: about.onGrid && { ...about.onGrid, labels: all.labels } };
    },
  };
}

interface CellForm extends Pick<Form, "end"> {
  read(cells: Cell[], into: Gathered): void;
}

/** Reads whose a row's pose is. Rows in a run of alike ones share one label. */
function labelReader(names: string[], options: DecodeOptions): (cells: Cell[], fallback: Fallback) => PoseLabel {
  const fields = names.map((name) => fieldNamed(name, options));
  const record = new RecordReader(options);
  let last = { key: "\n", label: plainLabel("") };
  const columns = fields.flatMap((field, i) => (field && field.role < Role.unit ? i : []));
  return (cells, fallback) => {
    const key = columns.map((i) => cells[i]).join("\t");
    if (key === last.key && !fallback.labels) return last.label;
    record.clear();
    for (const i of columns) record.set(fields[i] as Field, cells[i]);
    last = { key, label: record.poseLabel(fallback) };
    return last.label;
  };
}

function clockIn(head: Head, options: DecodeOptions): Clock | undefined {
  const { path, unit } = options.fields.time ?? {};
  const mapped = head.names.flatMap((name, i) => (path !== undefined && isCalled(name, path) ? i : []));
  return clockOf(head, [...mapped, ...timeCandidates(head, true)], {
    ...options,
    mappedUnit: mapped.length ? unit : undefined,
  });
}

/** Reads a table's metres beside its degrees, for as long as they can be read. */
function withGrid(form: CellForm, gridForm: () => CellForm, source: string): CellForm {
  const poses = new Gathered();
  let grid: CellForm | undefined;
  const attempt = (work: () => void): void => {
    try {
      work();
    } catch {
      grid = undefined;
    }
  };
  attempt(() => {
    grid = gridForm();
  });
  return {
    read(cells, into) {
      form.read(cells, into);
      while (poses.times.length < into.times.length - 1) poses.add(Number.NaN, ...NOWHERE);
      attempt(() => grid?.read(cells, poses));
    },
    end: (all) => ({ ...form.end(all), onGrid: grid && finished(poses, source, grid) }),
  };
}

/** Degrees in each unit of a latitude that has these values, beside these longitudes. */
function degreesPerUnit(column: Column, latitudes: number[], longitudes: number[], isPx4: boolean): number {
  const power = /e([67])$/.exec(column.unit ?? "") ?? /e([67])$/.exec(column.stem);
  if (power) return 10 ** -Number(power[1]);
  const named = factorOf(column, ANGLE_UNITS);
  const [north, east] = [latitudes, longitudes].map((all) => Math.max(0, ...all.filter(Number.isFinite).map(Math.abs)));
  if (Math.max(north, east) > 1e5 && latitudes.filter(Number.isFinite).every(Number.isInteger)) {
    if (isPx4 || north > 9e7 || east > 1.8e8) return 1e-7;
    throw new InputError(
      `${quoted(column.name)} may count millionths or ten-millionths of a degree; name it lat_e6 or lat_e7`,
    );
  }
  // As degrees, these lie in the sea off West Africa.
  const isAtSea = north > 0.05 && north <= Math.PI / 2 && east <= 2 * Math.PI && !latitudes.every(Number.isInteger);
  if (named === undefined && isAtSea)
    throw new InputError(
      `${quoted(column.name)} may be in radians, not degrees; name the columns lat_rad and lon_rad, or lat_deg and lon_deg`,
    );
  return named ?? (isPx4 && north + east === 0 && column.stem === "lat" ? 1e-7 : 1);
}

interface Layout {
  names: string[];
  /** The ROS message whose fields the columns are, in a file with no header. */
  message?: string;
  clock?: Clock;
  sample: Cell[][];
}

function rowsOf(
  columns: Columns,
  { names, message, clock, sample }: Layout,
  options: DecodeOptions,
  onNote?: (sentence: string) => void,
): CellForm {
  const { lat: latitude } = columns;
  const [heading, provider] = [latitude && named(columns, /^(heading|azimuth)$/), named(columns, /^provider$/)];
  const [tag, time] = [tagOf(names), clock && columns.all[clock.columns[0]]];
  const [first, second] = (latitude ? [latitude, columns.lon] : [columns.x, columns.y]) as Column[];
  const third = latitude ? undefined : columns.z;
  const textsIn = (index: number): string[] => columnOf(sample, index).filter((cell) => typeof cell === "string");
  const mark = decimalMarkOf([first, second, time ?? first].flatMap(({ index }) => textsIn(index)));
  const numbers = names.map((_, i) => new NumberColumn(textsIn(i), options.decimal ?? mark, mark, false));
  const plainAt = (cells: Cell[], i: number): Cell =>
    typeof cells[i] === "string" ? numbers[i].plain(cells[i]) : cells[i];
  const numberAt = (cells: Cell[], { index }: Column): number => numberIn(plainAt(cells, index));
  const orMissing = (value: number): number => (options.sentinels.includes(value) ? Number.NaN : value);
  const placeAt = (cells: Cell[], column: Column): number => orMissing(numberAt(cells, column));
  const seen = ({ index }: Column): number[] => sample.map((cells) => orMissing(roughNumber(cells[index])));

  const isPx4 = columns.all.some(({ stem }) => PX4.test(stem));
  const utc = isPx4 ? columns.all.find(({ stem }) => stem === "time_utc") : undefined;
  const [toFirst, toSecond, toThird] = [first, second, third ?? first].map((column) =>
    latitude
      ? degreesPerUnit(column.unit === null ? latitude : column, seen(first), seen(second), isPx4)
      : (factorOf(column, LENGTH_UNITS) ?? factorOf(first, LENGTH_UNITS) ?? LENGTH_UNITS.get(options.unit ?? "") ?? 1),
  );
  const measures = tableMeasures(columns, wantedFor(options.measures.axes), {
    valueAt: (cells, column) => (column.index < cells.length ? placeAt(cells, column) : Number.NaN),
    metres: latitude ? (LENGTH_UNITS.get(options.unit ?? "") ?? 1) : toFirst,
    isPx4,
    // Where PX4 counts degrees in integers, it counts heights in millimetres.
    heightUnit: isPx4 && toFirst === 1e-7 ? 1e-3 : undefined,
  });
  const isOfBoot = isPx4 && time?.stem === "timestamp" && clock?.kind === "unstated";
  const timeIn = (cells: Cell[]): number => {
    if (clock === undefined) return Number.NaN;
    for (const i of clock.columns) cells[i] = plainAt(cells, i);
    return clock.timeIn(cells) * (isOfBoot ? 1e-6 : 1);
  };
  const hemispheres = latitude && hemispheresOf(sample, first.index, second.index);
  const signed = hemispheres?.degreesIn ?? ((_cells: Cell[], _coordinate: number, value: number) => value);
  const flags = new FixFlags(columns.all, isPx4);
  const frames = message ? columns.all.filter(({ stem }) => stem.endsWith("frame_id")) : [];

  // A phone logs its satellite, network and fused fixes together.
  const providers = sample.map((cells) => (provider ? cells[provider.index] : ""));
  const wanted = providers.find((name) => /^gps$/i.test(`${name}`)) ?? providers[0];
  const width = Math.min(columns.all.length, Math.max(0, ...sample.map((cells) => cells.length)));
  const needed =
    1 +
    Math.max(
      ...[first, second, third].map((column) => column?.index ?? 0),
      ...(clock?.columns ?? []),
      ...(hemispheres?.columns ?? []),
    );

  return {
    read(cells, into) {
      const misfit = misfitOf(cells, Math.max(needed, Math.min(width, needed + 1)), tag ? Infinity : names.length);
      if (misfit) throw misfit;
      for (const { index } of frames)
        if (cells[index] !== sample[0][index])
          throw new InputError(
            `it mixes the frames ${quoted(sample[0][index])} and ${quoted(cells[index])}; keep only the rows of one, as with grep`,
          );
      if (cells[first.index] === first.name) return into.skip("repeated headers");
      if (provider && cells[provider.index] !== wanted)
        return into.skip(`not from the provider ${quoted(wanted ?? "")}`);
      if (!isFilled(cells[first.index]) && !isFilled(cells[second.index])) return into.skip("with no position");
      const when = timeIn(cells);
      const a = signed(cells, 0, toFirst * placeAt(cells, first));
      const b = signed(cells, 1, toSecond * placeAt(cells, second));
      // A receiver with no fix may write anything.
      if (flags.read(cells, into.times.length) && latitude && !(Math.abs(a) <= 90 && Math.abs(b) <= 360))
        into.add(when, Number.NaN, Number.NaN, Number.NaN);
      else if (latitude) into.addDegrees(when, a, b, measures.heightIn(cells));
      else into.add(when, a, b, third ? toThird * placeAt(cells, third) : 0);
      measures.read(cells, into);
      if (utc) into.put("dates", numberAt(cells, utc) / 1e6 || Number.NaN);
      if (heading) {
        const bearing =
          numberAt(cells, heading) * (ANGLE_UNITS.get(heading.unit ?? (isPx4 ? "rad" : "")) ?? 1) * (Math.PI / 180);
        into.put("forward", Math.sin(bearing), Math.cos(bearing), 0);
      }
    },
    end({ positions }) {
      for (const sentence of flags.apply(positions)) onNote?.(sentence);
      const read = [first, second, third].flatMap((column) => (column ? [quoted(column.name)] : []));
      return {
        form: message
          ? `${message} from ros2 topic echo`
          : `a table of ${[...(clock ? [describeClock(clock, names)] : []), ...read].join(", ")}`,
        frame: latitude ? "degrees" : "metres",
        clock: isOfBoot ? "seconds" : (clock?.kind ?? "none"),
        otherShift: clock?.otherShift,
        lacksLeapDate: clock?.lacksLeapDate,
        isFlat: !latitude && !third,
        isDown: isPx4 && !latitude,
        ...measures.end(),

        unit: latitude ? undefined : (first.unit ?? options.unit ?? undefined),
      };
    },
  };
}
