import type { Admin, Kafka } from "kafkajs";
import type { Logger } from "../log.js";
import type { TopicPlan } from "./topic-plan.js";

export interface KafkaAccess {
  kafka: Kafka;
  admin: Admin;
  plan: TopicPlan;
  log: Logger;
}
