import { describe, expect, inject, it } from "vitest";
import { ChunkJoiner } from "../../dist/kafka/chunks.js";
import { decodeContributions } from "../../dist/service/pool-exchange.js";
import { eventually, serve } from "../support/cli.mjs";
import { createTopic, follow, kafkaClient, produce, uniqueName, withAdmin } from "../support/kafka.mjs";
import { BAD_LINES, placedLines, placesInArchive, placesInCheckpoints, placesInText } from "../support/positions.mjs";
import { flagsOf } from "../support/state.mjs";

const brokers = inject("brokers");

describe.runIf(brokers)("--positions", () => {
  it.concurrent.for(["drop", "keep"])("%s decides whether any topic holds one", async (positions, test) => {
    const kafka = kafkaClient(brokers);
    const topic = await createTopic(kafka, uniqueName(positions), 1);
    const settings = { positions, limit: 1, period: "1h", axis: "horizontal,heading" };
    const pace = { checkpointInterval: "200ms", poolInterval: "500ms", workers: 1 };
    const service = await serve(test, ["run", ...flagsOf({ brokers: brokers.join(), topic, ...settings, ...pace })]);
    const group = `tailbound.${topic}`;
    const names = [`${group}.state`, `${group}.pools`, `${topic}.bounds`, `${topic}.alerts`, `${topic}.dead-letters`];
    const readers = await Promise.all(names.map((name) => follow(kafka, name)));
    test.onTestFinished(() => Promise.all(readers.map(({ stop }) => stop())));
    const [state, pools, bounds, alerts, letters] = readers;
    for (const round of [1, 2]) {
      await produce(
        kafka,
        topic,
        placedLines(100 * (round - 1)).map((value) => ({ value })),
      );
      await eventually(
        () => letters.records.length,
        round * BAD_LINES,
        () => service.stderr,
      );
    }
    await eventually(
      () => bounds.events().some(({ vehicle, samples }) => vehicle === "metres" && samples === 200),
      true,
    );
    const all = await withAdmin(kafka, (admin) => admin.listTopics());
    expect(all.filter((name) => name.includes(topic)).sort()).toEqual([topic, ...names].sort());

    const documents = ({ records }) => {
      const joiner = new ChunkJoiner(expect.unreachable);
      return records.flatMap((record) => joiner.add(record) ?? []);
    };
    const text = ({ records }) =>
      records.flatMap(({ key, value, headers }) => [key, value, ...Object.values(headers)]).join(" ");
    const found = [
      placesInCheckpoints(Buffer.concat(documents(state)), settings),
      placesInArchive(() => documents(pools).map((bytes) => decodeContributions(bytes))),
      ...[bounds, alerts, letters].map((reader) => placesInText(text(reader))),
    ];
    expect(found.map(({ length }) => length > 0)).toEqual(names.map(() => positions === "keep"));
  });
});
