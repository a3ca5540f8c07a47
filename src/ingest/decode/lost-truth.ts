import { Tracks } from "./tracks.js";

/** What a run of zeros is. */
const Zeros = { unknown: 0, real: 1, lost: 2 } as const;

interface Track {
  /** The last true position away from 0,0, and the longest of the recent moves. */
  x: number;
  y: number;
  move: number;
  zeros: number;
}

/** In metres: a move that needs no speed to explain it, and how near the estimate of a vehicle that starts at 0,0 is. */
const [JITTER, AT_START] = [0.1, 10];
/** About a kilometre, in degrees. */
export const NEAR_ZERO = 0.01;

/** Only a simulation drives at latitude and longitude 0, and its estimate is then close by. */
export const isLostInDegrees = (lat: number, lon: number, ownLat: number, ownLon: number): boolean =>
  lat === 0 && lon === 0 && !(Math.hypot(ownLat, ownLon) < NEAR_ZERO && (ownLat !== 0 || ownLon !== 0));

/** Tells a true x and y of 0,0 that stands for no position from a vehicle that is at its origin, a record at a time. */
export class LostTruth {
  readonly tracks = new Tracks<Track>({ x: Number.NaN, y: Number.NaN, move: 0, zeros: Zeros.unknown }, [
    "x",
    "y",
    "move",
  ]);

  isLost(vehicle: string, x: number, y: number, ownX: number, ownY: number): boolean {
    if (Number.isNaN(x + y)) return false;
    const track = this.tracks.open(vehicle);
    if (x !== 0 || y !== 0) {
      // The move across a gap is no measure of the speed.
      const move = track.zeros === Zeros.lost ? 0 : Math.abs(x - track.x) + Math.abs(y - track.y) || 0;
      track.move = Math.max(0.8 * track.move, move);
      track.x = x;
      track.y = y;
      track.zeros = Zeros.unknown;
      return false;
    }
    if (track.zeros !== Zeros.unknown) return track.zeros === Zeros.lost;
    const fromOrigin = Math.hypot(ownX, ownY);
    if (Number.isNaN(track.x)) {
      if (fromOrigin > 0 && fromOrigin <= AT_START) track.zeros = Zeros.real;
      return fromOrigin > AT_START && fromOrigin < Infinity;
    }
    const jumped = Math.hypot(track.x, track.y) > JITTER + 3 * track.move;
    // An estimate that came along bears out the jump, as when a simulation starts again.
    const cameAlong = fromOrigin > 0 && fromOrigin < Math.hypot(ownX - track.x, ownY - track.y);
    track.zeros = jumped && !cameAlong ? Zeros.lost : Zeros.real;
    return track.zeros === Zeros.lost;
  }
}
