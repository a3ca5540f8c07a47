import geodesic from "geographiclib-geodesic";

const { WGS84 } = geodesic.Geodesic;

/** The distance in metres between two points on the WGS84 ellipsoid, given in degrees. */
export const groundDistance = (lat1: number, lon1: number, lat2: number, lon2: number): number =>
  WGS84.Inverse(lat1, lon1, lat2, lon2, geodesic.Geodesic.DISTANCE).s12 as number;
