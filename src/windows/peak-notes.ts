import type { Box } from "../model/axes.js";
import { boxAxisAt, leadingAxis } from "../model/box.js";
import { Frame, positionOf, type SampleColumns } from "../model/sample-batch.js";
import { type Excursion, WORST } from "../model/stream.js";
import type { Archive } from "../state/archive.js";
import { Column } from "../state/column.js";

/** A note's numbers. `OPENED` is the position at which its excursion began, and its place takes three. */
const [VALUE, POSITION, OPENED, NOTED_CONTEXT, NOTED_PLACE, BOX_AXIS, WIDTH] = [0, 1, 2, 3, 4, 7, 8];
/** A few more than are listed, since the window's median may yet join some excursions. */
const NOTES_A_PANE = WORST + 2;

/** The context and the place of each pane's highest peaks. All peaks could not have them in a stream's memory. */
export class PeakNotes {
  /** Only a peak above this can be among the open pane's highest. */
  floor = -Infinity;
  private readonly rows = new Column();

  constructor(private readonly box?: Box) {}

  /** Notes a new high of an excursion, which is sample `i` of some. */
  add(
    value: number,
    position: number,
    opened: number,
    paneStart: number,
    context: number,
    samples: SampleColumns | null,
    i: number,
  ): void {
    const { rows } = this;
    const isSame = rows.length > 0 && rows.data[rows.length - WIDTH + OPENED] === opened;
    const last = isSame ? rows.length - WIDTH : rows.append(WIDTH);
    rows.data[last + VALUE] = value;
    rows.data[last + POSITION] = position;
    rows.data[last + OPENED] = opened;
    rows.data[last + NOTED_CONTEXT] = context;
    const placed = samples?.hasPositions ? samples : null;
    rows.data[last + NOTED_PLACE] = placed?.frame[i] ?? Frame.none;
    rows.data[last + NOTED_PLACE + 1] = placed?.latOrX[i] ?? 0;
    rows.data[last + NOTED_PLACE + 2] = placed?.lonOrY[i] ?? 0;
    rows.data[last + BOX_AXIS] = this.box && samples ? leadingAxis(samples, i, this.box) : -1;
    let [count, lowest] = [0, rows.length - WIDTH];
    for (let row = lowest; row >= 0 && rows.data[row + POSITION] >= paneStart; row -= WIDTH, count++)
      if (rows.data[row + VALUE] < rows.data[lowest + VALUE]) lowest = row;
    if (count <= NOTES_A_PANE) return;
    this.floor = rows.data[lowest + VALUE];
    rows.data.copyWithin(lowest, lowest + WIDTH, rows.length);
    rows.length -= WIDTH;
  }

  /** The position of the latest peak that is among the open pane's highest. */
  get latest(): number {
    return this.rows.length > 0 ? this.rows.data[this.rows.length - WIDTH + POSITION] : -Infinity;
  }

  roll(windowStart: number): void {
    const { rows } = this;
    while (rows.length > 0 && rows.data[POSITION] < windowStart) rows.dropFront(WIDTH);
    this.floor = -Infinity;
  }

  dropPositions(): void {
    for (let at = 0; at < this.rows.length; at += WIDTH)
      this.rows.data.fill(Frame.none, at + NOTED_PLACE, at + BOX_AXIS);
  }

  at(position: number, contexts: readonly string[]): Pick<Excursion, "context" | "position" | "boxAxis"> {
    const { data, length } = this.rows;
    let row = 0;
    while (row < length && data[row + POSITION] !== position) row += WIDTH;
    if (row === length) return { context: null, position: null };
    return {
      context: contexts[data[row + NOTED_CONTEXT]] ?? null,
      position: positionOf(data[row + NOTED_PLACE], data[row + NOTED_PLACE + 1], data[row + NOTED_PLACE + 2]),
      ...boxAxisAt(this.box, data[row + BOX_AXIS]),
    };
  }

  persist(archive: Archive): void {
    archive.column(this.rows, WIDTH);
    this.floor = archive.number(this.floor);
  }
}
