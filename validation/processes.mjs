/** Unit Fréchet values in which a large one decays by 1 − θ a step, which gives the extremal index θ. */
export function maxAutoregressive(theta, count, random) {
  let value = -1 / Math.log(random());
  return Float64Array.from({ length: count }, () => {
    value = Math.max((1 - theta) * value, -theta / Math.log(random()));
    return value;
  });
}
