import { InputError } from "../../errors.js";
import type { Vector } from "../../model/pose.js";
import { ECCENTRICITY, offsetIn, RADIUS } from "../decode/geodesy.js";
import { briskSpeed, indicesOf, isPlaced, placeWidth, vectorAt } from "./motion.js";
import type { Reading } from "./reading.js";

/** In metres a second. Degrees taken for metres give less than the first; no vehicle keeps up the second. */
const [SLOWEST, FASTEST] = [2e-3, 350];

const firstPlace = (poses: Reading): Vector =>
  vectorAt(
    poses.positions,
    poses.times.findIndex(
      (_, i) => isPlaced(poses, i) && vectorAt(poses.positions, i).slice(0, placeWidth(poses)).some(Boolean),
    ),
  );

function moved(poses: Reading, frame: Reading["frame"], move: (position: Vector) => Vector): Reading {
  const positions = poses.positions.slice();
  for (let i = 0; i < poses.times.length; i++)
    if (isPlaced(poses, i)) positions.set(move(vectorAt(positions, i)), 3 * i);
  return { ...poses, frame, positions };
}

/** Earth-centred positions as latitude and longitude, since their x and y are not level. Others stay as they are. */
export function levelled(poses: Reading): Reading {
  const place = firstPlace(poses);
  // A UTM northing can be as large as the Earth's radius, but no height is this large.
  const isCentred =
    Math.abs(Math.hypot(...place) - 6.368e6) < 2.5e4 && (Math.abs(place[2]) > 1e4 || /ecef|RTKLIB/i.test(poses.form));
  if (poses.frame === "degrees" || !isCentred) return poses;
  const level: Reading = { ...poses, form: `${poses.form} in ECEF`, forward: undefined };
  if (poses.quaternions && !poses.isYawOnly)
    Object.assign(level, { quaternions: null, orientationProblem: "its orientations are in Earth-centred axes" });
  if (poses.isSigmaOfXY) level.sigmas = undefined;
  return moved(level, "degrees", geodetic);
}

/** The latitude, longitude and height above the ellipsoid of an Earth-centred position. */
export function geodetic([x, y, z]: Vector): Vector {
  const across = Math.hypot(x, y);
  let latitude = Math.atan2(z, across * (1 - ECCENTRICITY));
  for (let round = 0; round < 5; round++) {
    const sine = Math.sin(latitude);
    latitude = Math.atan2(z + (ECCENTRICITY * RADIUS * sine) / Math.sqrt(1 - ECCENTRICITY * sine ** 2), across);
  }
  const sine = Math.sin(latitude);
  const height = across * Math.cos(latitude) + z * sine - RADIUS * Math.sqrt(1 - ECCENTRICITY * sine ** 2);
  return [(latitude * 180) / Math.PI, (Math.atan2(y, x) * 180) / Math.PI, height];
}

/** Both series in one kind of frame. Degrees can meet metres only through an alignment. */
export function inOneFrame(truth: Reading, estimate: Reading, align: boolean): Reading[] {
  if (truth.frame === estimate.frame) {
    if (align && truth.frame === "degrees")
      throw new InputError(
        "--align is for poses in frames of their own, not for latitude and longitude. Leave it out.",
      );
    return [truth, estimate];
  }
  const [inDegrees, inMetres] = truth.frame === "degrees" ? [truth, estimate] : [estimate, truth];
  const [[lat, lon], [x, y]] = [inDegrees, inMetres].map(firstPlace);
  if (Math.hypot(lat, lon) > 1 && Math.min(Math.hypot(x - lat, y - lon), Math.hypot(x - lon, y - lat)) < 0.1)
    throw new InputError(
      `${inMetres.source}: its x and y look like the other file's degrees. Name the columns latitude and longitude in a header.`,
    );
  if (!align)
    throw new InputError(
      `The truth is in ${truth.frame} and the estimate in ${estimate.frame}, and nothing says where the frame of the metres lies. Convert one file; or --align fits the frame, which hides any constant error and counts a map grid's scale as error.`,
    );
  return [truth, estimate].map((poses) => {
    const origin = firstPlace(poses);
    if (poses.frame === "degrees") return moved(poses, "metres", (position) => offsetIn("degrees", origin, position));
    return moved(poses, "metres", ([x, y]) => [x, y, 0]);
  });
}

/** Refuses a truth whose motion does not fit its units. */
export function checkUnits(truth: Reading, isTimed: boolean): void {
  const [[x, y], speed] = [firstPlace(truth), briskSpeed(truth)];
  const size = Math.max(Math.abs(x), Math.abs(y));
  if (truth.frame === "metres" && truth.unit === undefined && speed < SLOWEST && size > 0.05 && size <= 360)
    throw new InputError(
      `${truth.source}: the positions hardly move, and look like degrees or radians. Name the columns latitude and longitude, or give --unit m if they are metres.`,
    );
  if (!(speed > FASTEST)) return;
  const remedies = [
    truth.frame === "degrees"
      ? "check that the columns are one vehicle's decimal degrees"
      : truth.unit === undefined && /^(TUM|KITTI|a table)/.test(truth.form)
        ? "name the unit of the positions with --unit, or in a header such as x_mm"
        : `check that the positions are one vehicle's, and in ${truth.unit ?? "m"}`,
    !isTimed
      ? "give the right --rate"
      : truth.clock === "unstated"
        ? "name the unit of the times with --time-unit"
        : [],
  ];
  throw new InputError(
    `${truth.source}: as read, the vehicle moves at ${Math.round(speed)} m/s; ${remedies.flat().join("; or ")}.`,
  );
}

/** How far the middle 98% of the numbers on each axis spread. */
function spreads(vectors: Float64Array): number[] {
  return [0, 1, 2].map((axis) => {
    const sorted = vectors.filter((value, i) => i % 3 === axis && Number.isFinite(value)).sort();
    const edge = Math.floor(sorted.length / 100);
    return sorted[sorted.length - 1 - edge] - sorted[edge];
  });
}

/** Refuses to drop an axis as the vertical when the vehicle drives along it, or when its errors lie there alone. */
export function checkVertical(truth: Reading, actual: Float64Array, estimated: Float64Array, vertical: 1 | 2): void {
  const [travel, error] = [spreads(actual), spreads(estimated.map((value, i) => value - actual[i]))];
  const level = 3 - vertical;
  const [rise, narrow, wide] = [
    travel[vertical],
    Math.min(travel[0], travel[level]),
    Math.max(travel[0], travel[level]),
  ];
  const isSteep = rise > 1 && rise > 2 * narrow && rise > 0.15 * wide;
  const isFlatElsewhere =
    wide > 1 && travel[level] <= rise && error[vertical] > 1e-3 && error[level] < 0.05 * error[vertical];
  if (!isSteep && !isFlatElsewhere) return;
  const spans = travel.map((span, axis) => `${span.toFixed(1)} m in ${"xyz"[axis]}`).join(", ");
  throw new InputError(
    `${truth.source}: ${"xyz"[vertical]} does not look vertical, as the drive spans ${spans}. Name the axes of the error with --plane xy, xz or xyz.`,
  );
}

/** The poses that are neither void nor infinite. */
export const placedIndices = (poses: Reading): Uint32Array => indicesOf(poses).filter((i) => isPlaced(poses, i));
