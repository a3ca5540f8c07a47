import { require } from "./require.js";

interface Request {
  groupId?: string;
  transactionalId?: string;
  topics?: { topic: string }[];
  topicData?: { topic: string }[];
  topicPartitions?: { topic: string }[];
}
type Denial = Error & { type: string; topic?: string };

/** For each request, the operation that it needs on a topic, and on a group. */
const NEEDS: Record<string, [topic: string, group?: string]> = {
  listOffsets: ["Describe"],
  fetch: ["Read"],
  produce: ["Write"],
  createPartitions: ["Alter"],
  findGroupCoordinator: ["Describe", "Describe"],
  offsetFetch: ["Describe", "Describe"],
  joinGroup: ["Read"],
  syncGroup: ["Read"],
  heartbeat: ["Read"],
  offsetCommit: ["Read"],
  initProducerId: ["Write"],
  addPartitionsToTxn: ["Write"],
  addOffsetsToTxn: ["Read"],
  txnOffsetCommit: ["Read"],
  endTxn: ["Write"],
};

export const isDenial = (error: unknown): error is Denial =>
  /_AUTHORIZATION_FAILED$/.test((error as Denial | undefined)?.type ?? "");

function missingAcl(method: string, request: Request, { type }: Denial): string {
  const [onTopic, onGroup = "Read"] = NEEDS[method];
  if (type.startsWith("GROUP")) return `${onGroup} on the group ${request.groupId}`;
  // The request for a transaction's coordinator carries its id as the group's.
  if (type.startsWith("TRANSACTIONAL"))
    return `Write on the transactional id ${request.transactionalId ?? request.groupId}`;
  if (type.startsWith("CLUSTER")) return "IdempotentWrite on the cluster";
  const topics = request.topics ?? request.topicData ?? request.topicPartitions ?? [];
  return `${onTopic} on the topic ${topics.map(({ topic }) => topic).join(" or ")}`;
}

/** A broker's denial is only a code. The request says what was denied, so that goes into the error's message. */
export function nameDenials(): void {
  const { prototype } = require("kafkajs/src/broker/index.js");
  for (const method of Object.keys(NEEDS)) {
    const original = prototype[method];
    prototype[method] = function (request: Request) {
      return original.call(this, request).catch((error: unknown) => {
        if (isDenial(error)) error.message = `Not authorized: an ACL must allow ${missingAcl(method, request, error)}`;
        throw error;
      });
    };
  }

  const { metadata } = prototype;
  prototype.metadata = async function (topics: string[] = []) {
    try {
      return await metadata.call(this, topics);
    } catch (error) {
      if (!isDenial(error)) throw error;
      // Asked for alone, the topic at fault throws.
      if (topics.length > 1) for (const topic of topics) await this.metadata([topic]);
      error.message = `Not authorized: an ACL must allow Describe on the topic ${topics.join(" or ")}`;
      throw error;
    }
  };

  // kafkajs swallows what each broker answers, and then says only that it found no coordinator.
  const pool = require("kafkajs/src/cluster/brokerPool.js").prototype;
  const { withBroker } = pool;
  pool.withBroker = async function (ask: (broker: unknown) => Promise<unknown>) {
    let denial: unknown;
    const answer = await withBroker.call(this, (broker: unknown) =>
      ask(broker).catch((error: unknown) => {
        if (isDenial(error)) denial = error;
        throw error;
      }),
    );
    if (answer === null && denial) throw denial;
    return answer;
  };
}

interface TopicErrors {
  topicErrors: { topic: string; errorCode: number; errorMessage: string | null }[];
}
type Refusal = Error & { code: number; topic?: string; errors?: Refusal[] };

/** A broker says why it will not create or grow a topic, and kafkajs gives only the stock text of the error's code. */
export function keepBrokerMessages(): void {
  const withMessages = [
    "createTopics/v1",
    "createTopics/v2",
    "createTopics/v3",
    "createPartitions/v0",
    "createPartitions/v1",
  ];
  const responses = withMessages.map((name) => require(`kafkajs/src/protocol/requests/${name}/response.js`));
  for (const response of responses) {
    const { parse } = response;
    response.parse = (data: TopicErrors) =>
      parse(data).catch((error: Refusal) => {
        for (const each of error.errors ?? [error]) {
          const said = data.topicErrors.find(
            ({ topic, errorCode }) => errorCode === each.code && topic === (each.topic ?? topic),
          );
          each.message = said?.errorMessage || each.message;
        }
        throw error;
      });
  }
}
