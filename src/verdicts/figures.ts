import {
  CONDITION_NAMES,
  judgedBound,
  type LevelResult,
  type StreamResult,
  type VerdictFigures,
} from "../model/stream.js";

export function figuresOf({ largest, account }: StreamResult, level: LevelResult): VerdictFigures {
  const { upper, upperWithMargin } = judgedBound(level);
  const failed = CONDITION_NAMES.filter((name) => !level.conditions[name]);
  return { upper, upperWithMargin, largest, measuredShare: account.measuredShare, limit: level.limit, failed };
}
