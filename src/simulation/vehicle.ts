import { type Random, randomNormal } from "../estimators/numerics/random.js";
import { wrapped } from "../model/axes.js";
import { METRES_A_DEGREE } from "../model/sample-batch.js";

/** Per driving context: the spread of the error in metres, and the seconds that a vehicle typically stays. */
const CONTEXTS = [
  { name: "freeway", spread: 0.012, seconds: 480 },
  { name: "suburb", spread: 0.017, seconds: 240 },
  { name: "city", spread: 0.024, seconds: 300 },
  { name: "tunnel", spread: 0.036, seconds: 40 },
];
/** Vehicles differ by a factor whose logarithm has this standard deviation. */
const VEHICLE_SPREAD = 0.15;
/** All drive round one ring road: its centre, its radius in degrees of latitude, how many times that is in longitude, and the seconds of a lap. */
const ROUTE = { lat: 42.3, lon: -83.2, radius: 0.04, widening: 1.35, seconds: 1500 };
/** How long the filter's error, and a jump, take to fade. */
const MEMORY_SECONDS = 0.4;
const LATERAL_SHARE = 0.7;

export interface SimulatedMessage {
  vehicle: string;
  release?: string;
  time: number;
  context: string;
  lateral: number;
  longitudinal: number;
  lat: number;
  lon: number;
}

/** A localization filter whose error wanders, and now and then jumps and recovers, so that large errors cluster. */
export class SimulatedVehicle {
  /** Multiplies every error; above 1 the vehicle has degraded. */
  gain = 1;
  private readonly factor: number;
  private angle: number;
  private context: (typeof CONTEXTS)[number];
  private lateral = 0;
  private longitudinal = 0;

  constructor(
    readonly name: string,
    private readonly rate: number,
    private readonly random: Random,
  ) {
    this.context = this.anyContext();
    this.angle = 2 * Math.PI * random();
    this.factor = Math.exp(VEHICLE_SPREAD * randomNormal(random));
  }

  /** The next sample, stamped with `time` in epoch milliseconds. */
  next(time: number): SimulatedMessage {
    const { random, rate } = this;
    if (random() < 1 / (this.context.seconds * rate)) this.context = this.anyContext();
    const { name, spread } = this.context;
    const memory = Math.exp(-1 / (MEMORY_SECONDS * rate));
    // Corrections vary in size, so that now and then one is a jump.
    const push = spread * Math.sqrt(((1 - memory * memory) * (1 - Math.log(random()))) / 2);
    this.lateral = memory * this.lateral + LATERAL_SHARE * push * randomNormal(random);
    this.longitudinal = memory * this.longitudinal + push * randomNormal(random);
    const reported = (metres: number): number => Math.round(metres * this.factor * this.gain * 1e5) / 1e5;
    this.angle += (2 * Math.PI) / (ROUTE.seconds * rate);
    const degrees = (centre: number, share: number): number => Math.round(1e5 * (centre + ROUTE.radius * share)) / 1e5;
    return {
      vehicle: this.name,
      time,
      context: name,
      lateral: reported(this.lateral),
      longitudinal: reported(this.longitudinal),
      lat: degrees(ROUTE.lat, Math.sin(this.angle)),
      lon: degrees(ROUTE.lon, ROUTE.widening * Math.cos(this.angle)),
    };
  }

  private anyContext(): (typeof CONTEXTS)[number] {
    return CONTEXTS[Math.floor(this.random() * CONTEXTS.length)];
  }
}

/** A sample as a true pose and an estimate of it. They are in metres from the middle of the ring road. */
export function asPoses({
  lateral,
  longitudinal,
  lat,
  lon,
  vehicle,
  time,
  ...labels
}: SimulatedMessage): Record<"vehicle", string>[] {
  const angle = Math.atan2(lat - ROUTE.lat, (lon - ROUTE.lon) / ROUTE.widening);
  const rounded = (value: number): number => Math.round(1e5 * value) / 1e5;
  const [x, y] = [Math.cos(angle), Math.sin(angle)];
  const radius = ROUTE.radius * METRES_A_DEGREE;
  const truth = {
    x: rounded(radius * x),
    y: rounded(radius * y),
    heading_deg: rounded(wrapped((-180 * angle) / Math.PI)),
  };
  const estimate = {
    x: rounded(truth.x - longitudinal * y - lateral * x),
    y: rounded(truth.y + longitudinal * x - lateral * y),
  };
  const poses = [
    { vehicle, time, truth },
    { vehicle, time, ...labels, estimate },
  ];
  return poses;
}
