import { InputError } from "../errors.js";
import { CATALOGUE, type Config } from "./catalogue.js";
import { checkValue } from "./load.js";

export interface InputTopics {
  /** Of errors, of one-sided messages, or of the estimates. */
  topic: string;
  /** Only where the two sides have a topic each. */
  truthTopic?: string;
}

/** The Kafka topics that the settings name, if any. */
export function inputTopicsOf({ topic, truthTopic, estimateTopic }: Config): InputTopics | undefined {
  if (truthTopic === undefined && estimateTopic === undefined) return topic === undefined ? undefined : { topic };
  if (truthTopic === undefined || estimateTopic === undefined || truthTopic === estimateTopic || topic !== undefined)
    throw new InputError("On Kafka, give --topic, or else two topics as --truth-topic and --estimate-topic.");
  const name = (given: string, flag: string): string => checkValue(CATALOGUE.topic.schema, given, flag) as string;
  return { topic: name(estimateTopic, "--estimate-topic"), truthTopic: name(truthTopic, "--truth-topic") };
}
