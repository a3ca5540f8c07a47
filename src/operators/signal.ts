import type { SampleBatch } from "../model/sample-batch.js";
import type { SourceSignal } from "../model/signal.js";
import type { PoolSignal } from "../pooling/pool-store.js";

export type Signal = SourceSignal | PoolSignal;

export type PipeInput = SampleBatch | Signal;
