import { METRES_A_DEGREE, PLACE_METRES, type Position } from "../../model/sample-batch.js";
import { excursionText } from "../words.js";
import type { Chart, Point, Series } from "./chart-data.js";
import type { Located, Marked } from "./excursions.js";

const coordinates = (at: Position): [number, number] => ("lat" in at ? [at.lon, at.lat] : [at.x, at.y]);

export interface FoundPlace {
  position: Position;
  words: string;
  /** Of its finding. */
  number: number;
}

/** Excursions by position, about to scale in a plot that is `aspect` times as wide as high. */
export function mapOf(
  located: Located[],
  marked: Marked | null,
  aspect: number,
  { found = [], route = [] }: { found?: FoundPlace[]; route?: Series[] } = {},
): Chart | null {
  const lead = marked?.position ?? located[0]?.position;
  if (lead === undefined) return null;
  const inDegrees = "lat" in lead;
  const pointsOf = (list: Marked[]): Point[] =>
    list.flatMap((each): Point[] =>
      each.position !== null && "lat" in each.position === inDegrees
        ? [[...coordinates(each.position), `${each.vehicle}: ${excursionText(each, each.unit, each.limit)}`]]
        : [],
    );
  const isOver = ({ error, limit }: Located): boolean => error > (limit ?? Infinity);
  const shown = found.filter(({ position }) => "lat" in position === inDegrees);
  const findings = shown.map(({ position, words }): Point => [...coordinates(position), words]);
  const numbers = shown.flatMap(({ position, number }, i): Point[] =>
    shown[i - 1]?.number === number ? [] : [[...coordinates(position), String(number)]],
  );
  const all = [
    ...pointsOf(marked ? [marked, ...located] : located),
    ...findings,
    ...route.flatMap(({ points }) => points),
  ];
  const [[x, width], [y, height]] = [0, 1].map((i) => {
    const values = all.map((point) => point[i] as number);
    return [(Math.min(...values) + Math.max(...values)) / 2, Math.max(...values) - Math.min(...values)];
  });
  const stretch = aspect / (inDegrees ? Math.max(0.01, Math.cos((y * Math.PI) / 180)) : 1);
  const reach = 0.55 * Math.max(height, width / stretch, PLACE_METRES / (inDegrees ? METRES_A_DEGREE : 1));
  return {
    title: `The ${pointsOf(located).length} largest with a position.`,
    note: "Hover over one to read it. Drag to zoom, and double-click to go back.",
    isMap: true,
    x: { label: inDegrees ? "longitude" : "x (m)" },
    y: { label: inDegrees ? "latitude" : "y (m)" },
    series: [
      { label: "", kind: "frame", points: [-1, 1].map((side) => [x + side * reach * stretch, y + side * reach]) },
      ...route,
      { label: "excursion", kind: "observed", points: pointsOf(located.filter((each) => !isOver(each))) },
      { label: "over its limit", kind: "over", points: pointsOf(located.filter(isOver)) },
      ...(findings.length > 0 ? [{ label: "of a finding", kind: "found" as const, points: findings }] : []),
      { label: "", kind: "label", points: numbers },
      { label: "chosen", kind: "mark", points: pointsOf(marked ? [marked] : []) },
    ],
  };
}
