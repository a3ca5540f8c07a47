const table = (entries: [number, string][]): Map<string, number> =>
  new Map(entries.flatMap(([factor, names]) => names.split(" ").map((name): [string, number] => [name, factor])));

/** Metres in each unit of length. */
export const LENGTH_UNITS = table([
  [1, "m meter meters metre metres"],
  [0.01, "cm centimeters centimetres"],
  [0.001, "mm millimeters millimetres"],
  [1000, "km"],
  [0.3048, "ft feet"],
  [0.0254, "inch inches"],
]);

/** Seconds in each unit of time. */
export const TIME_UNITS = table([
  [1, "s sec secs seconds"],
  [1e-3, "ms msec millis milliseconds"],
  [1e-6, "us µs μs usec micros microseconds"],
  [1e-9, "ns nsec nanos nanoseconds"],
  [60, "min minutes"],
  [3600, "h hours"],
  [86_400, "days"],
]);

export const ANGLE_UNITS = table([
  [1, "deg degrees °"],
  [180 / Math.PI, "rad radians"],
]);
