import { Ambiguity } from "./bad-message.js";
import { Tracks } from "./tracks.js";

interface Track {
  x: number;
  y: number;
  time: number;
  /** How many more of its records look like another unit than do not. */
  doubt: number;
}

const DOUBT_TO_REFUSE = 10;
/** The count is capped both ways, so that a vehicle whose software changes is soon judged afresh. */
const MOST_COUNTED = 1000;
/** 100 m in degrees, and better than any vehicle's localization in metres. */
const TINY_ERROR = 1e-3;
/** 2 km in degrees. */
const TINY_STEP = 0.02;
/** Degrees a second: what 70 m/s becomes when radians are read as degrees. */
const CRAWL = 1.1e-5;

/** Simulations start at the origin, and no road is near it. */
const isOffOrigin = (x: number, y: number): boolean => Math.hypot(x, y) > 0.01;

/** Checks positions whose unit is not stated against each vehicle's motion. */
export class MotionCheck {
  readonly tracks = new Tracks<Track>({ x: Number.NaN, y: Number.NaN, time: Number.NaN, doubt: 0 }, ["x", "y"]);

  /** Throws once a vehicle's x and y look like angles: in their range, hardly moving, and with next to no error. */
  checkMetres(vehicle: string, x: number, y: number, error: number): void {
    if (!(error > 0)) return;
    const track = this.tracks.open(vehicle);
    const couldBe = error < TINY_ERROR && Math.abs(x) <= 360 && Math.abs(y) <= 360 && isOffOrigin(x, y);
    if (!this.isDoubted(track, x, y, couldBe && !(Math.hypot(x - track.x, y - track.y) >= TINY_STEP))) return;
    throw new Ambiguity(
      "bad-unit",
      "x and y look like degrees or radians, not metres; name them lat and lon, or map them under fields in the config file. If they are metres, give --unit m",
    );
  }

  /** Throws once its latitude and longitude look like radians: as degrees, a crawl in the Gulf of Guinea. */
  checkDegrees(vehicle: string, lat: number, lon: number, time: number): void {
    if (!(Math.abs(lat) <= Math.PI / 2 && Math.abs(lon) <= 2 * Math.PI && isOffOrigin(lat, lon))) return;
    const track = this.tracks.open(vehicle);
    const isFast = Math.hypot(lat - track.x, lon - track.y) > CRAWL * (Math.abs(time - track.time) || 1);
    track.time = time;
    if (!this.isDoubted(track, lat, lon, !isFast)) return;
    throw new Ambiguity(
      "bad-unit",
      "latitude and longitude look like radians, not degrees; end their names in _rad or _deg, or give their unit under fields in the config file",
    );
  }

  private isDoubted(track: Track, x: number, y: number, isOdd: boolean): boolean {
    track.x = x;
    track.y = y;
    track.doubt = Math.max(-MOST_COUNTED, Math.min(MOST_COUNTED, track.doubt + (isOdd ? 1 : -1)));
    return isOdd && track.doubt >= DOUBT_TO_REFUSE;
  }
}
