import { metersPerSample, paceOf } from "../model/exposure.js";
import { changeInWindow, REUSE_ALLOWANCE, type RefitRequest } from "../model/refit.js";
import type { ModelSettings } from "../model/settings.js";
import { sourceIdOf } from "../model/stream.js";
import { type Archive, json } from "../state/archive.js";
import type { Steps } from "../state/steps.js";
import { VehicleMap } from "../state/vehicle-map.js";

/** A fit is made afresh once its window has grown, or what its peers lend has fallen, by this share. */
const MOST_DRIFT = 0.01;

/** What a fit rested on. */
interface Basis {
  revision: number;
  samples: number;
  /** Figures with each of which its bound rises, and by no more than they do. */
  figures: number[];
}

function basisOf({ revision = -1, summary, exposure, peers }: RefitRequest, { periods }: ModelSettings): Basis {
  const figures = [1 / paceOf(exposure)];
  if (periods.some(({ unit }) => unit === "meters")) figures.push(1 / (metersPerSample(exposure) ?? 0));
  if (peers) {
    const { tail, scale, intervalRatio, isLeftOut } = peers;
    const size = Math.exp(scale.log + Math.sqrt(scale.variance));
    figures.push(
      isLeftOut ? 2 : 1,
      1 / intervalRatio,
      1 / tail.samples,
      ...tail.levels.map(({ upper }) => size * (upper ?? 0)),
    );
  }
  return { revision, samples: summary.samples, figures };
}

/**
 * Knows what each vehicle's last fit rested on. While a window's revision stands, only ordinary samples have come, and
 * those can only lower a bound. So the last fit, raised by a small allowance for drift, is no lower than a new one.
 */
export class FitMemory extends VehicleMap<Record<string, Basis>> {
  constructor(private readonly settings: ModelSettings) {
    super(() => ({}));
  }

  /** The request, marked if it can do without a fit. */
  consider(request: RefitRequest): RefitRequest {
    const { stream, trigger, needsFit } = request;
    const source = sourceIdOf(stream);
    if (source !== null && trigger === "retired") {
      this.delete(source);
      return request;
    }
    // The other methods fit the top k and the block maxima, of which a revision says nothing.
    if (source === null || this.settings.method !== "calibrated" || (trigger === "error" && !needsFit)) return request;
    const own = this.open(source);
    const [before, now] = [own[stream.axis], basisOf(request, this.settings)];
    const hasChanged = changeInWindow(request) !== null;
    const isRoutine = (trigger === "periodic" || trigger === "quiet") && !hasChanged;
    if (isRoutine && before && stands(before, now)) return { ...request, reusesFitOf: before.samples };
    // When a stream goes quiet depends on the wall clock, so that fit is not kept.
    if (trigger === "quiet") return request;
    if (hasChanged) delete own[stream.axis];
    else own[stream.axis] = now;
    return request;
  }

  *persist(archive: Archive): Steps {
    yield* this.persistEach(archive, (own) => {
      for (const axis of json(archive, Object.keys(own))) {
        const [revision, samples, ...figures] = archive.doubles(
          Float64Array.from(own[axis] ? [own[axis].revision, own[axis].samples, ...own[axis].figures] : []),
        );
        own[axis] = { revision, samples, figures };
      }
    });
  }
}

const stands = (before: Basis, now: Basis): boolean =>
  now.revision === before.revision &&
  now.samples <= (1 + MOST_DRIFT) * before.samples &&
  now.figures.length === before.figures.length &&
  now.figures.every(
    (figure, i) =>
      figure <= (1 + REUSE_ALLOWANCE / 4) * before.figures[i] && figure >= (1 - MOST_DRIFT) * before.figures[i],
  );
