// What the name of a column or a key says: its stem, its unit, and the role that it has with no mapping.
import { type Field, Role, type RoleName } from "./fields.js";
import { ANGLE_UNITS, LENGTH_UNITS, SPEED_UNITS, TIME_UNITS } from "./units.js";

export const TIMES_OF_WEEK = "gps_tow tow time_of_week gps_time_of_week gps_sow sow seconds_of_week gps_seconds";

const SIDES = { truth: "truth true gt ground_truth groundtruth reference ref", estimate: "estimate estimated est" };
const COORDINATES = {
  x: "x",
  y: "y",
  lat: "lat latitude",
  lon: "lon lng long longitude",
  z: "z alt altitude height",
  heading: "heading yaw",
};

const poseNames = (side: string, coordinate: string): string =>
  side
    .split(" ")
    .flatMap((first) => coordinate.split(" ").flatMap((second) => [`${first}_${second}`, `${second}_${first}`]))
    .join(" ");

/** The names that work with no mapping, the most telling first. */
const COMMON_NAMES: Record<string, string> = {
  vehicle: "vehicle vehicle_id vehicleid vehicle_name vin car_id car robot_id device_id",
  context: "context driving_context scenario road_type",
  release: "release software_release software_version sw_version",
  unit: "unit units error_unit",
  time: `time timestamp time_stamp ts stamp header_stamp datetime date_time time_utc timestamp_utc utc epoch unix_time gps_time ${TIMES_OF_WEEK} t date`,
  error:
    "error horizontal_error error_horizontal position_error localization_error localisation_error pos_error haversine_error horizontal err",
  lat: "lat latitude position_lat position_latitude",
  lon: "lon lng longitude position_lon position_longitude",
  lateral: "lateral lateral_error error_lateral lateral_err cross_track_error cross_track",
  longitudinal: "longitudinal longitudinal_error error_longitudinal longitudinal_err along_track_error along_track",
  speed: "speed vehicle_speed ground_speed ego_speed velocity",
  odometer: "odometer odo",
  vertical: "vertical vertical_error error_vertical vertical_err height_error altitude_error up_error",
  heading_error: "heading_error error_heading heading_err yaw_error",
  protection_level: "protection_level horizontal_protection_level hpl",
  sigma: "sigma horizontal_sigma sigma_horizontal estimate_sigma",
  "sigma.x": "sigma_x sigma_east sde std_x estimate_sigma_x",
  "sigma.y": "sigma_y sigma_north sdn std_y estimate_sigma_y",
  "variance.x": "variance_x var_x cov_xx covariance_xx",
  "variance.y": "variance_y var_y cov_yy covariance_yy",
  covariance: "covariance position_covariance pose_covariance estimate_covariance",
  ...Object.fromEntries(
    Object.entries(SIDES).flatMap(([side, sides]) =>
      Object.entries(COORDINATES).map(([key, keys]) => [`${side}.${key}`, poseNames(sides, keys)]),
    ),
  ),
};

const BY_NAME = new Map<string, Pick<Field, "role" | "rank">>(
  Object.entries(COMMON_NAMES).flatMap(([role, names]) =>
    names.split(" ").map((name, i) => [name, { role: Role[role as RoleName], rank: i + 1 }]),
  ),
);

const isUnit = (word: string): boolean => LENGTH_UNITS.has(word) || TIME_UNITS.has(word) || ANGLE_UNITS.has(word);

/** "Lateral Error (cm)", "lateralErrorCm" and "lateral_error_in_cm" all have the stem lateral_error and the unit cm. */
export function parseName(name: string): { stem: string; unit: string | null } {
  const text = name
    .slice(0, 256)
    .normalize()
    .replace(/([a-z\d])([A-Z])/g, "$1_$2")
    .toLowerCase();
  const bracketed = /[([]([^()[\]\d][^()[\]]*)[)\]]\s*$/.exec(text);
  const words = text
    .slice(0, bracketed?.index)
    .split(/[^\p{L}\d°]+/u)
    .filter(Boolean);
  const unit = bracketed?.[1].trim() ?? (words.length > 1 && isUnit(words[words.length - 1]) ? words.pop() : null);
  if (unit && words.at(-1) === "in") words.pop();
  return { stem: words.join("_"), unit: unit || null };
}

/** The same for a speed, whose unit may be two words, as in "speed_km_h". In other names those are no unit. */
export function parseSpeedName(name: string): ReturnType<typeof parseName> {
  const { stem, unit } = parseName(name);
  const whole = unit === null ? stem : `${stem}_${unit}`;
  const [, start, end] = /^(.+?)_(?:in_)?((?:[kcm]?m|ft)(?:_per_|[_/ ])?[sh]|[a-z]+)$/.exec(whole) ?? [];
  const spelled = end?.replace(/_per_|[_/ ]/, "");
  return SPEED_UNITS.has(spelled) ? { stem: start, unit: spelled } : { stem, unit };
}

/** The role that a name has with no mapping. */
export function commonRole(name: string): Pick<Field, "role" | "rank"> | undefined {
  const asSpeed = BY_NAME.get(parseSpeedName(name).stem);
  return asSpeed?.role === Role.speed ? asSpeed : BY_NAME.get(parseName(name).stem);
}

/** A wanted name matches in any case and spelling, and need not repeat the unit. */
export function isCalled(name: string, wanted: string): boolean {
  const [found, asked] = [parseName(name), parseName(wanted)];
  return (
    name === wanted ||
    (found.stem === asked.stem && found.stem !== "" && (asked.unit === null || asked.unit === found.unit))
  );
}
