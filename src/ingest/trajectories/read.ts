import { InputError, quoted } from "../../errors.js";
import { someOf } from "../../model/lists.js";
import { NOWHERE, type PoseSide } from "../../model/pose.js";
import { Column } from "../../state/column.js";
import { BadMessage } from "../decode/bad-message.js";
import { fieldNamed } from "../decode/field-matching.js";
import { Role } from "../decode/fields.js";
import { readNumber } from "../decode/number.js";
import type { DecodeOptions } from "../decode/options.js";
import type { Fallback } from "../decode/record.js";
import { pathsLike, recordingsIn } from "../files/folders.js";
import { isFiller, isValue } from "../files/header.js";
import { widestLine } from "../files/layout.js";
import { readLines } from "../files/lines.js";
import { type ReadHooks, readSamples, vehicleNameOf } from "../files/read-samples.js";
import { lineOf, type Subject, type Table, type TableRow } from "../files/rows.js";
import { wantedFor } from "../poses.js";
import { bareForm } from "./bare-rows.js";
import { nmeaForm } from "./nmea.js";
import { GatheredMessages } from "./pose-recording.js";
import { poseHeader, tableForm } from "./pose-table.js";
import { type Form, finished, Gathered, type Reading } from "./reading.js";
import { RTKLIB_HEADER, rtklibForm } from "./rtklib.js";

/** Enough for some seconds of the fastest poses, which show what their stamps are. */
const HEAD_LINES = 2000;

function recognize(rows: TableRow[], options: DecodeOptions, table: Table, hooks: ReadHooks): Form {
  const [head, wanted] = [rows.map(lineOf), wantedFor(options.measures.axes)];
  const solution = head.findIndex((line) => RTKLIB_HEADER.test(line));
  if (solution >= 0) return rtklibForm(head, solution, wanted);
  // GnssLogger's files hold sentences too, beside their own fixes.
  const isNmea = head.some((line) => /\$[A-Z]{2}(GGA|RMC),/.test(line));
  const form = tableForm(rows, options, table, hooks) ?? (isNmea ? nmeaForm(head, wanted) : bareForm(head, options));
  if (form) return form;

  const cells = widestLine(head.filter((line) => !isFiller(line)));
  const names = cells.length > 1 ? cells : (cells[0]?.trim().split(/\s+/) ?? []);
  const found = names.every(isValue)
    ? `it has ${names.length} columns and no header; add one that names them`
    : `the columns are ${someOf(names.map(quoted), 20)}; map two to ${options.side}.x and .y, or .lat and .lon, under fields in the config file`;
  throw new InputError(
    `expected TUM, KITTI, NMEA or RTKLIB poses, or a table with time, x and y, or time, latitude and longitude, but ${found}`,
  );
}

/** Reads all the poses of one side, whose form it tells from the first lines. The files of a folder are parts of one table. */
export async function readTrajectory(
  path: string,
  options: DecodeOptions & { side: PoseSide },
  hooks: ReadHooks,
): Promise<Reading> {
  const files = pathsLike(path).flatMap((each) => recordingsIn(each, hooks.onNote));
  const [all, messages] = [new Gathered(), new GatheredMessages()];
  let first: { form: Form; header: string; name: string } | undefined;
  const subject: Subject = {
    takesSeveral: false,
    headLines: HEAD_LINES,
    headerIn: (head) => poseHeader(head, "a workbook", options)?.line,
    usesOf: (names) =>
      names.map((name) => ((fieldNamed(name, options)?.role ?? Role.time) < Role.time ? "name" : "value")),
    decoderFor(head, table, own) {
      const form = first?.form ?? recognize(head, own, table, hooks);
      const header = lineOf(head[form.preamble - 1] ?? "");
      first ??= { form, header, name: files.length > 1 ? path : table.name };
      if (header !== first.header) throw new InputError(`its header is not that of ${files[0]}; give one of the files`);
      return {
        preamble: form.preamble,
        decodeLine: (row, fallback) => readRow(form, row, all, fallback),
        end: () => {},
      };
    },
  };
  for (const file of files)
    for await (const { poses } of readSamples(file, options, { ...hooks, vehicle: vehicleNameOf(path) }, subject))
      for (const pose of poses) messages.addPose(pose);

  if (messages.times.length > 0) return messages.whole(path);
  if (first === undefined) throw new InputError(`${path} holds no poses. Give a recording that has some.`);
  try {
    return finished(all, first.name, first.form);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${first.name}: ${error.message}.`) : error;
  }
}

/** A bad row keeps its place as a void pose, since poses with no times are paired by their order. */
function readRow(form: Form, row: TableRow, all: Gathered, fallback: Fallback): void {
  const before = all.times.length;
  try {
    form.read(row, all, fallback);
  } catch (error) {
    if (!(error instanceof BadMessage) || error.code === "summary-row" || all.times.length > before) throw error;
    all.add(Number.NaN, ...NOWHERE);
    throw error;
  }
}

/** KITTI's times.txt: a time a line. */
export async function readTimes(path: string): Promise<Float64Array> {
  const times = new Column();
  for await (const lines of readLines(path, { encoding: null, longest: 1000, headLines: 0 })) {
    for (const text of lines.filter((each) => each.trim() !== "")) {
      const time = readNumber(text);
      if (!Number.isFinite(time))
        throw new InputError(`${path}: time ${times.length + 1}, ${quoted(text)}, is not a number.`);
      times.push(time as number);
    }
  }
  return times.view();
}
