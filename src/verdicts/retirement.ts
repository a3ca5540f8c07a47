import { quoted } from "../errors.js";
import type { Reason } from "../estimators/reason.js";
import type { StreamKey, StreamResult } from "../model/stream.js";

function retiredReason({ vehicle, release }: StreamKey): Reason {
  const which = release === null ? "its software with no release" : `the release ${quoted(release)}`;
  const message =
    vehicle === null
      ? "Its vehicles have left this release, or their evidence has gone, so the stream is retired."
      : `The vehicle has left ${which}, so the stream is retired. If it comes back, so does the stream.`;
  return { code: "release-retired", message };
}

/** A stream's last result, with no verdict: nothing has been shown to be safe, and nothing is left to alarm about. */
export const retiredResult = (last: StreamResult): StreamResult => ({
  ...last,
  explainedBy: null,
  reasons: [retiredReason(last), ...last.reasons],
  levels: last.levels.map((level) => ({
    ...level,
    verdict: "unknown",
    conditions: { ...level.conditions, current: false },
    drivingSecondsNeeded: null,
  })),
});
