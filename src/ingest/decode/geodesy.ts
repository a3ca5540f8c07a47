import geodesic from "geographiclib-geodesic";
import type { PoseFrame, Vector } from "../../model/pose.js";

const { WGS84 } = geodesic.Geodesic;

/** The distance in metres between two points on the WGS84 ellipsoid, given in degrees. */
export const groundDistance = (lat1: number, lon1: number, lat2: number, lon2: number): number =>
  WGS84.Inverse(lat1, lon1, lat2, lon2, geodesic.Geodesic.DISTANCE).s12 as number;

/** The same as metres east and north. */
export function groundOffset(lat1: number, lon1: number, lat2: number, lon2: number): [number, number] {
  const { s12 = 0, azi1 = 0 } = WGS84.Inverse(lat1, lon1, lat2, lon2);
  return [s12 * Math.sin((azi1 * Math.PI) / 180), s12 * Math.cos((azi1 * Math.PI) / 180)];
}

/** From one position to another in metres; for degrees, east and north. */
export const offsetIn = (frame: PoseFrame, from: Vector, to: Vector): Vector =>
  frame === "degrees"
    ? [...groundOffset(from[0], from[1], to[0], to[1]), 0]
    : [to[0] - from[0], to[1] - from[1], to[2] - from[2]];

/** WGS84: the equatorial radius in metres, and the square of the eccentricity. */
export const [RADIUS, ECCENTRICITY] = [6_378_137, 6.69437999014e-3];

/** The metres in a degree east, and in a degree north. */
function degreeAt(latitude: number): [number, number] {
  const [angle, arc] = [(latitude * Math.PI) / 180, (RADIUS * Math.PI) / 180];
  const bend = 1 - ECCENTRICITY * Math.sin(angle) ** 2;
  return [(arc * Math.cos(angle)) / Math.sqrt(bend), (arc * (1 - ECCENTRICITY)) / (bend * Math.sqrt(bend))];
}

/** As `offsetIn`, with the height. It is quicker, and as good over a few kilometres. */
export function shortOffset(frame: PoseFrame, from: Vector, to: Vector): Vector {
  if (frame === "metres") return offsetIn(frame, from, to);
  const [[east, north], turn] = [degreeAt(from[0]), to[1] - from[1]];
  return [east * (turn - 360 * Math.round(turn / 360)), north * (to[0] - from[0]), to[2] - from[2]];
}

/** The position at such an offset from another. */
export function movedBy(frame: PoseFrame, from: Vector, [x, y, z]: Vector): Vector {
  if (frame === "metres") return [from[0] + x, from[1] + y, from[2] + z];
  const [east, north] = degreeAt(from[0]);
  return [from[0] + y / north, from[1] + x / east, from[2] + z];
}
