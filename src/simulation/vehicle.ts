import { type Random, randomNormal } from "../estimators/numerics/random.js";

/** Per driving context: the spread of the error in metres, and the jumps a minute. */
const CONTEXTS = [
  { name: "freeway", spread: 0.03, jumpsPerMinute: 0.5 },
  { name: "suburb", spread: 0.034, jumpsPerMinute: 1 },
  { name: "city", spread: 0.038, jumpsPerMinute: 2 },
];
const MEAN_SECONDS_IN_CONTEXT = 120;
/** How long the filter's error, and a jump, take to fade. */
const MEMORY_SECONDS = 0.4;
const LATERAL_SHARE = 0.7;

export interface SimulatedMessage {
  vehicle: string;
  time: number;
  context: string;
  lateral: number;
  longitudinal: number;
}

/** A localization filter whose error wanders, and now and then jumps and recovers, so that large errors cluster. */
export class SimulatedVehicle {
  /** Multiplies every error; above 1 the vehicle has degraded. */
  gain = 1;
  private context: (typeof CONTEXTS)[number];
  private lateral = 0;
  private longitudinal = 0;

  constructor(
    readonly name: string,
    private readonly rate: number,
    private readonly random: Random,
  ) {
    this.context = this.anyContext();
  }

  /** The next sample, stamped with `time` in epoch milliseconds. */
  next(time: number): SimulatedMessage {
    const { random, rate } = this;
    if (random() < 1 / (MEAN_SECONDS_IN_CONTEXT * rate)) this.context = this.anyContext();
    const { name, spread, jumpsPerMinute } = this.context;
    const memory = Math.exp(-1 / (MEMORY_SECONDS * rate));
    const jump = random() < jumpsPerMinute / (60 * rate) ? spread : 0;
    const push = spread * Math.sqrt(1 - memory * memory) + jump;
    this.lateral = memory * this.lateral + LATERAL_SHARE * push * randomNormal(random);
    this.longitudinal = memory * this.longitudinal + push * randomNormal(random);
    const reported = (metres: number): number => Math.round(metres * this.gain * 1e5) / 1e5;
    return {
      vehicle: this.name,
      time,
      context: name,
      lateral: reported(this.lateral),
      longitudinal: reported(this.longitudinal),
    };
  }

  private anyContext(): (typeof CONTEXTS)[number] {
    return CONTEXTS[Math.floor(this.random() * CONTEXTS.length)];
  }
}
