import geodesic from "geographiclib-geodesic";

const { WGS84 } = geodesic.Geodesic;

/** The distance in metres between two points on the WGS84 ellipsoid, given in degrees. */
export const groundDistance = (lat1: number, lon1: number, lat2: number, lon2: number): number =>
  WGS84.Inverse(lat1, lon1, lat2, lon2, geodesic.Geodesic.DISTANCE).s12 as number;

/** The same as metres east and north. */
export function groundOffset(lat1: number, lon1: number, lat2: number, lon2: number): [number, number] {
  const { s12 = 0, azi1 = 0 } = WGS84.Inverse(lat1, lon1, lat2, lon2);
  return [s12 * Math.sin((azi1 * Math.PI) / 180), s12 * Math.cos((azi1 * Math.PI) / 180)];
}
