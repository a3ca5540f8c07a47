import { expect, it } from "vitest";
import { pooledStream, streamId } from "../../dist/model/stream.js";
import { testPipeline } from "../support/state.mjs";

it("the pooled stream of a group that is no more ends, and keeps no verdict", () => {
  const stream = pooledStream({ axis: "horizontal", context: "freeway", group: "truck-*" });
  expect(testPipeline({}).state.pools.update([], "periodic", [streamId(stream)])).toMatchObject([
    { stream, trigger: "retired" },
  ]);
});
