import { findBroker } from "./broker.mjs";

export default async function setup(project) {
  const broker = await findBroker();
  project.provide("brokers", broker?.brokers ?? null);
  return async () => {
    await broker?.stop();
  };
}
