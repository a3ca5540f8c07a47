// The names of a pose's coordinates, in a table or on a topic that holds one side.

const axis = (letter: string, others: string): RegExp[] => [
  new RegExp(`^([tp]_?)?${letter}$`),
  new RegExp(`(^|_)(position|pos|translation|trans|point|pose|p_[a-z]{2}_[a-z])_?${letter}$`),
  new RegExp(
    `^(${others})$|^(ecef|utm|local|map|gt|true|truth|est|estimate)_${letter}$|^${letter}_(ecef|pos|position|utm)(_meters)?$`,
  ),
];

/** For each coordinate, the names that it may have, the likeliest first. */
const POSE_NAMES = {
  lat: [/^(field_)?lat(itude)?(_?e[67])?$/, /_lat(itude)?(_?e[67])?$/],
  lon: [/^(field_)?(lon|lng|long|longitude)(_?e[67])?$/, /_(lon|lng|longitude)(_?e[67])?$/],
  x: axis("x", "(utm_)?east(ing)?"),
  y: axis("y", "(utm_)?north(ing)?"),
  z: axis("z", "up"),
};
const NO_POSITION = /(^|_)(std|sd|sigma|var|cov|covariance|err|error|vel|velocity|acc|accel|ref|home|origin|delta)_/;

export type Coordinate = keyof typeof POSE_NAMES;

export const HEIGHT_NAMES = [
  /^(ellipsoid(al)?_(height|alt(itude)?)|(height|alt(itude)?)_ellipsoid(al)?|h_ell)$/,
  /^(field_|gps_)?(alt|altitude|height)(_msl)?$/,
];

/** How likely the stem of a name is to be a coordinate, from 0 for the likeliest; or -1. */
export const coordinateRank = (stem: string, coordinate: Coordinate): number =>
  NO_POSITION.test(stem) ? -1 : POSE_NAMES[coordinate].findIndex((pattern) => pattern.test(stem));

/** What a key means in a message of one side, if it is part of the pose. */
export function poseKey(stem: string): { coordinate: Coordinate | "heading"; rank: number } | undefined {
  if (/^(heading|azimuth|yaw)$/.test(stem)) return { coordinate: "heading", rank: 0 };
  const height = HEIGHT_NAMES.findIndex((pattern) => pattern.test(stem));
  if (height >= 0) return { coordinate: "z", rank: POSE_NAMES.z.length + height };
  return (Object.keys(POSE_NAMES) as Coordinate[])
    .map((coordinate) => ({ coordinate, rank: coordinateRank(stem, coordinate) }))
    .find(({ rank }) => rank >= 0);
}
