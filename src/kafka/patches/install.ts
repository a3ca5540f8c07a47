import { FatalError } from "../../errors.js";
import { encodeSparingly, receiveInPlace } from "./buffers.js";
import { avoidHungBrokers, discardCutAnswers, mendLogins } from "./connections.js";
import { keepBrokerMessages, nameDenials } from "./denials.js";
import { mendKafkajs } from "./index.js";
import { require } from "./require.js";

/** The patches reach into private parts, which any other release may have moved. */
const PATCHED_VERSION = "2.2.4";

let isInstalled = false;

/** Patches kafkajs for the whole process, once. The program around may already be using it. */
export function installPatches(version: string = require("kafkajs/package.json").version): void {
  if (version !== PATCHED_VERSION)
    throw new FatalError(
      `tailbound needs kafkajs ${PATCHED_VERSION}, and found ${version}. Remove any override of it.`,
    );
  if (isInstalled) return;
  isInstalled = true;
  mendKafkajs();
  receiveInPlace();
  encodeSparingly();
  discardCutAnswers();
  avoidHungBrokers();
  mendLogins();
  nameDenials();
  keepBrokerMessages();
}
