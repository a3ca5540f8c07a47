import { FatalError, InputError } from "../errors.js";
import { rootCause } from "./client.js";
import { DROPPED_LOGIN } from "./patches/connections.js";
import { isDenial } from "./patches/denials.js";

/** Trying again cannot mend wrong settings, damaged state, a missing permission or a refused login. */
export function isFatal(error: unknown): boolean {
  const cause = rootCause(error);
  return (
    [error, cause].some((each) => each instanceof FatalError || each instanceof InputError) ||
    isDenial(cause) ||
    /SASLAuthentication|SASL_AUTHENTICATION|SASL_MECHANISM/.test(`${cause.type} ${cause.name}`)
  );
}

/** A broker is away, or has not taken up its work yet. */
export const isOutage = (error: unknown): boolean =>
  /^KafkaJS.*(Connection|Timeout|NotFound|NoBroker|NotLoaded)/.test(rootCause(error).name);

export const isDroppedLogin = (error: unknown): boolean => rootCause(error).message.startsWith(DROPPED_LOGIN);
