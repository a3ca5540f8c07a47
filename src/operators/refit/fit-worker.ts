import { estimateTail } from "../../estimators/methods/estimate.js";
import type { TailEstimate } from "../../estimators/methods/method.js";
import { type Portrait, portraitOf } from "../../estimators/portrait.js";
import type { FitJob } from "../check.js";

export default ({ summary, options }: FitJob): TailEstimate => estimateTail(summary, options);

export const portray = ({ summary, options }: FitJob): Portrait => portraitOf(summary, options);
