/** A line's delimiters, quotes and decimal marks. */
const skeletonOf = (line: string): string => line.replace(/[^.,;|\t"]/g, "");

const decimalsOf = (line: string): number | undefined => /[.,](\d*)\s*$/.exec(line)?.[1].length;

/** Whether a last line, which has no line break yet, is plainly shorter than it will be, going by the lines before. */
export function looksCutShort(line: string, before: string[]): boolean {
  if (before.some((each) => /^\s*[{[]/.test(each))) return !/[}\]],?\s*$/.test(line);
  const rows = before.filter((each) => /\d/.test(each));
  const skeleton = skeletonOf(line);
  const isShorter = (row: string): boolean =>
    skeletonOf(row) === skeleton
      ? decimalsOf(row) === decimalsOf(rows[0]) && (decimalsOf(line) ?? 0) < (decimalsOf(row) ?? 0)
      : skeletonOf(row).length > skeleton.length;
  return rows.length > 0 && rows.every(isShorter);
}
