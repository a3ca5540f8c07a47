import { quoted } from "../../errors.js";
import { Column as NumberColumn } from "../../state/column.js";
import { isCalled, Role } from "../decode/fields.js";
import type { DecodeOptions } from "../decode/record.js";
import { ANGLE_UNITS, LENGTH_UNITS } from "../decode/units.js";
import { COMMENT, decimalMarkOf, plainNumber, SUMMARY_ROW, tryCells } from "../files/cells.js";
import { type Clock, clockOf, describeClock } from "../files/clock.js";
import { findHeader, type Header, type Vocabulary } from "../files/header.js";
import { hemispheresOf } from "../files/hemispheres.js";
import type { ReadHooks } from "../files/read-samples.js";
import type { Subject, Table } from "../files/rows.js";
import { type Head, namesTime, timeCandidates } from "../files/time-columns.js";
import { pushAll, wantedFor } from "../poses.js";
import { type Column, type Columns, columnsOf, factorOf } from "./columns.js";
import { FixFlags } from "./fix-flags.js";
import { type Form, Gathered, numberIn, ShortLine } from "./reading.js";
import { echoHeader } from "./ros-echo.js";
import { tableMeasures } from "./table-measures.js";

/** Names that only PX4's logs have. Their `timestamp` is microseconds since boot. */
const PX4 = /^(eph|timestamp_sample|xy_valid|lat_lon_reset_counter|s_variance_m)$/;

const HEADER_LINES = 220;
const ROWS_SAMPLED = 2000;

/** Android's GnssLogger mixes kinds of row, each beginning with its kind. */
const tagOf = (names: string[]): string => (names[0].trim() === "Fix" ? "Fix," : "");

const POSE_NAMES: Vocabulary = {
  mixesDelimiters: true,
  meaningsOf(names, isComment) {
    const columns = names.some((name) => /x|lat|east/i.test(name)) ? columnsOf(names) : undefined;
    // A comment may well be prose that has an x and a y.
    if (columns === undefined || (isComment && !names.some(namesTime))) return null;
    const place = columns.latitude ? [columns.latitude, columns.longitude] : [columns.x, columns.y];
    return columns.all.map((column) => ({
      role: Role["truth.x"],
      units: place.includes(column) ? (columns.latitude ? ANGLE_UNITS : LENGTH_UNITS) : new Map(),
      isAside: !place.includes(column),
    }));
  },
};

export const poseTables: Subject = {
  takesSeveral: false,
  headerIn: (head) => findHeader(head.slice(0, HEADER_LINES), POSE_NAMES, "a workbook")?.line,
  usesOf: (names) => names.map(() => "value"),
};

function headerOf(head: string[], { format }: Table): (Header & { message?: string }) | undefined {
  const header = findHeader(head.slice(0, HEADER_LINES), POSE_NAMES, format);
  if (header && tagOf(header.names)) return { ...header, delimiter: "," };
  const isProse = header && format === "text" && COMMENT.test(header.line) && header.share === 0;
  return (!isProse && header) || echoHeader(head);
}

/** A table whose header, which may be a comment, names a position. */
export function tableForm(head: string[], options: DecodeOptions, table: Table, hooks: ReadHooks): Form | undefined {
  const header = headerOf(head, table);
  const columns = header && columnsOf(header.names);
  if (header === undefined || columns === undefined) return undefined;
  const { names, delimiter, preamble, message } = header;
  const rows = head
    .slice(preamble, preamble + ROWS_SAMPLED)
    .filter((row) => /\d/.test(row) && !COMMENT.test(row) && row.startsWith(tagOf(names)))
    .map((row) => tryCells(row, delimiter));
  // As lines, typed times have become text.
  const isTyped = names.map((name) => table.timeTypes?.has(name));
  const typed = rows.map((cells) => cells.map((cell, i) => (isTyped[i] && cell !== "" ? Number(cell) : cell)));
  const clock = clockIn({ names, rows: typed, timeTypes: table.timeTypes }, options);
  const onNote = (sentence: string): void => hooks.onNote?.(`${table.name}: ${sentence}.`);
  const layout = { names, delimiter, message, clock, sample: rows };
  const form = { preamble, ...rowsOf(columns, layout, options, onNote) };
  if (!(columns.latitude && columns.x && columns.y)) return form;
  return withGrid(
    form,
    () => rowsOf({ ...columns, latitude: undefined, heading: undefined }, layout, options),
    table.name,
  );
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
function withGrid(form: Form, gridForm: () => Omit<Form, "preamble">, source: string): Form {
  const poses = new Gathered();
  let grid: ReturnType<typeof gridForm> | undefined;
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
    preamble: form.preamble,
    read(line, into) {
      form.read(line, into);
      attempt(() => grid?.read(line, poses));
    },
    end: (all) => ({ ...form.end(all), onGrid: grid && poses.reading(source, grid.end(poses)) }),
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
    throw new Error(
      `${quoted(column.name)} may count millionths or ten-millionths of a degree; name it lat_e6 or lat_e7`,
    );
  }
  // As degrees, these lie in the sea off West Africa.
  const isAtSea = north > 0.05 && north <= Math.PI / 2 && east <= 2 * Math.PI && !latitudes.every(Number.isInteger);
  if (named === undefined && isAtSea)
    throw new Error(
      `${quoted(column.name)} may be in radians, not degrees; name the columns lat_rad and lon_rad, or lat_deg and lon_deg`,
    );
  return named ?? (isPx4 && north + east === 0 && column.stem === "lat" ? 1e-7 : 1);
}

interface Layout {
  names: string[];
  delimiter: string;
  /** The ROS message whose fields the columns are, in a file with no header. */
  message?: string;
  clock?: Clock;
  sample: string[][];
}

function rowsOf(
  columns: Columns,
  { names, delimiter, message, clock, sample }: Layout,
  options: DecodeOptions,
  onNote?: (sentence: string) => void,
): Omit<Form, "preamble"> {
  const { heading, provider, latitude } = columns;
  const [tag, time] = [tagOf(names), clock && columns.all[clock.columns[0]]];
  const [first, second] = (latitude ? [latitude, columns.longitude] : [columns.x, columns.y]) as Column[];
  const third = latitude ? undefined : columns.z;
  const mark =
    options.decimal ??
    decimalMarkOf(sample.flatMap((cells) => [first, second, time ?? first].map(({ index }) => cells[index] ?? "")));
  const numberAt = (cells: string[], { index }: Column): number =>
    numberIn(cells[index] && plainNumber(cells[index], mark));
  const orMissing = (value: number): number => (options.sentinels.includes(value) ? Number.NaN : value);
  const placeAt = (cells: string[], column: Column): number => orMissing(numberAt(cells, column));
  const seen = ({ index }: Column): number[] =>
    sample.map((cells) => orMissing(Number.parseFloat(cells[index]?.replace(",", "."))));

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
  const timeIn = (cells: string[]): number => {
    if (clock === undefined) return Number.NaN;
    for (const i of clock.columns) cells[i] = plainNumber(cells[i], mark);
    return clock.timeIn(cells) * (isOfBoot ? 1e-6 : 1);
  };
  const hemispheres = latitude && hemispheresOf(sample, first.index, second.index);
  const signed = hemispheres?.degreesIn ?? ((_cells: string[], _coordinate: number, value: number) => value);
  const flags = new FixFlags(columns.all, isPx4);
  const frames = message ? columns.all.filter(({ stem }) => stem.endsWith("frame_id")) : [];

  // A phone logs its satellite, network and fused fixes together.
  const providers = sample.map((cells) => (provider ? cells[provider.index] : ""));
  const wanted = providers.find((name) => /^gps$/i.test(name)) ?? providers[0];
  const width = Math.min(columns.all.length, Math.max(0, ...sample.map((cells) => cells.length)));
  const needed =
    1 +
    Math.max(
      ...[first, second, third].map((column) => column?.index ?? 0),
      ...(clock?.columns ?? []),
      ...(hemispheres?.columns ?? []),
    );
  const dates = new NumberColumn();
  return {
    read(line, into) {
      if (!line.startsWith(tag)) return;
      const cells = tryCells(line, delimiter);
      if (cells.length < Math.max(needed, Math.min(width, needed + 1))) throw new ShortLine("it has too few columns");
      if (cells.slice(columns.all.length).some((cell) => cell.trim() !== "") && !tag)
        throw new Error(`it has ${cells.length} columns, and the header names ${columns.all.length}`);
      for (const { index } of frames)
        if (cells[index] !== sample[0][index])
          throw new Error(
            `it mixes the frames ${quoted(sample[0][index])} and ${quoted(cells[index])}; keep only the rows of one, as with grep`,
          );
      if (cells[first.index].trim() === first.name) return into.skip("repeated headers");
      if (SUMMARY_ROW.test(cells[0])) return into.skip("rows of totals");
      if (provider && cells[provider.index] !== wanted)
        return into.skip(`not from the provider ${quoted(wanted ?? "")}`);
      if (cells[first.index].trim() + cells[second.index].trim() === "") return into.skip("with no position");
      const when = timeIn(cells);
      const a = signed(cells, 0, toFirst * placeAt(cells, first));
      const b = signed(cells, 1, toSecond * placeAt(cells, second));
      // A receiver with no fix may write anything.
      if (flags.read(cells) && latitude && !(Math.abs(a) <= 90 && Math.abs(b) <= 360))
        into.add(when, Number.NaN, Number.NaN, Number.NaN);
      else if (latitude) into.addDegrees(when, a, b, measures.heightIn(cells));
      else into.add(when, a, b, third ? toThird * placeAt(cells, third) : 0);
      measures.read(cells, into);
      if (utc) dates.push(numberAt(cells, utc) / 1e6 || Number.NaN);
      if (heading) {
        const bearing =
          numberAt(cells, heading) * (ANGLE_UNITS.get(heading.unit ?? (isPx4 ? "rad" : "")) ?? 1) * (Math.PI / 180);
        pushAll(into.forward, [Math.sin(bearing), Math.cos(bearing), 0]);
      }
    },
    end({ positions }) {
      for (const sentence of flags.apply(positions.view())) onNote?.(sentence);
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
        dates: utc && dates.view(),
        unit: latitude ? undefined : (first.unit ?? options.unit ?? undefined),
      };
    },
  };
}
