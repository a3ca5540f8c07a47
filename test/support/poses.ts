// Vehicles that drive round circles, with errors that are known exactly.
export const START = 1_772_439_300;
const [RADIUS, SPEED] = [200, 10];

/** In metres, to the left and ahead. */
export const errorsAt = (vehicle, t) => [
  0.05 * vehicle + 0.1 * Math.sin(3 * t) ** 3,
  0.08 * Math.cos(1.7 * t + vehicle),
];

/** The point so far ahead of the true one and to its left, anticlockwise round the circle. */
export function placeAt(t, ahead = 0, left = 0) {
  const angle = (SPEED * t) / RADIUS;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return { x: 1000 + (RADIUS - left) * cos - ahead * sin, y: 1000 + (RADIUS - left) * sin + ahead * cos };
}

/** A heading runs clockwise from north. */
export const headingAt = (t) => (720 - (((180 * SPEED * t) / RADIUS / Math.PI) % 360)) % 360;

const times = (seconds, rate, phase) => Array.from({ length: seconds * rate }, (_, i) => phase + i / rate);
const stamp = (t) => Math.round(1000 * (START + t));

/** Flat messages of each side: the truth at 50 Hz, and the estimate at 10 Hz between its stamps. */
export function posesOf(number, seconds, { truthRate = 50, hasHeading = false, arm = [0, 0] } = {}) {
  const vehicle = `av-${number}`;
  const truth = [...times(seconds, truthRate, 0), seconds].map((t) => ({
    vehicle,
    time: stamp(t),
    ...placeAt(t),
    ...(hasHeading && { heading: headingAt(t) }),
  }));
  const estimate = times(seconds, 10, 0.007).map((t) => {
    const [left, ahead] = errorsAt(number, t);
    return { vehicle, time: stamp(t), ...placeAt(t, ahead + arm[0], left + arm[1]) };
  });
  return { truth, estimate };
}

export const byTime = (a, b) => a.time - b.time;
export const onOneTopic =
  (side) =>
  ({ x, y, heading, ...rest }) => ({ ...rest, [side]: { x, y, heading } });
export const merged = ({ truth, estimate }) =>
  [...truth.map(onOneTopic("truth")), ...estimate.map(onOneTopic("estimate"))].sort(byTime);

export function fleetOf(vehicles, seconds, options?) {
  const all = Array.from({ length: vehicles }, (_, i) => posesOf(i + 1, seconds, options));
  const sideOf = (side) => all.flatMap((each) => each[side]).sort(byTime);
  return { truth: sideOf("truth"), estimate: sideOf("estimate") };
}

/** What must not depend on where the poses came from. */
export const figuresOf = (streams) =>
  streams
    .filter(({ vehicle }) => vehicle !== null)
    .map(({ vehicle, axis, samples, skipped, largest, levels }) =>
      [vehicle, axis, samples, skipped, largest?.toPrecision(9), levels[0].upper?.toPrecision(6)].join(),
    )
    .sort();
