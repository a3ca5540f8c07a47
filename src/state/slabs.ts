/** In doubles. It is used up, and so freed, before the garbage collector takes it for long-lived. */
const BRIEF_SLAB = 8192;

let brief = new Float64Array(0);
let briefUsed = 0;

/** An array that is cheaper to make than one with a buffer of its own. To keep it is safe, but keeps its slab. */
export function allocateBriefly(length: number): Float64Array {
  if (briefUsed + length > brief.length) {
    brief = new Float64Array(Math.max(length, BRIEF_SLAB));
    briefUsed = 0;
  }
  briefUsed += length;
  return brief.subarray(briefUsed - length, briefUsed);
}
