import type { OperatorFunction } from "rxjs";
import { withBoxes } from "../model/box.js";
import type { OrderedSamples } from "../model/sample-batch.js";
import { expandEach } from "./expand-each.js";
import type { MonitorState } from "./monitor-state.js";
import type { PipeInput, Signal } from "./signal.js";

/**
 * Sorts batches by source and time, and drops duplicates. A sample waits a few seconds of driving for earlier ones,
 * unless it may raise an alert or its source is due for a refit. It also says when a vehicle has left a release.
 *
 *     input    -[a2 b1 a1 a1]---(a is due)-------|
 *     ordered  -----------------([a1 a2] a is due)|
 */
export function orderSamples({ order, settings }: MonitorState): OperatorFunction<PipeInput, OrderedSamples | Signal> {
  const boxes = settings.extraAxes.filter(({ name, box }) => box && settings.axes.includes(name));
  return expandEach((input, emit) => {
    switch (input.kind) {
      case "batch":
        return order.accept(withBoxes(input, boxes), emit);
      case "flush":
        return order.flush(input.source, emit);
      case "forget":
        order.delete(input.source);
        break;
      case "refit":
        if (input.source === null) break;
        order.flush(input.source, emit);
        if (input.trigger === "settings") order.unjudged.delete(input.source);
    }
    emit(input);
  });
}
