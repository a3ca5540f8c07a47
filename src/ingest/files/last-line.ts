/** A line's delimiters and quotes. */
const marksIn = (line: string): number => line.match(/[,;|\t"]|(?<=\S) +(?=\S)/g)?.length ?? 0;

/** The digits after the last point or comma, or those of a whole number so long that its length hardly varies. */
const digitsOf = (line: string): number => /(?:[.,]|(?=\d{4,}\s*$))(\d*)\s*$/.exec(line)?.[1].length ?? 0;

const endsInFraction = (line: string): boolean => /\.\d+\s*$/.test(line);

/** Numbers that drop their last zeros seldom lose more digits than this. */
const MOST_ZEROS = 3;

/** Whether a last line, which has no line break yet, is plainly shorter than it will be, going by the lines before. */
export function looksCutShort(line: string, before: string[]): boolean {
  if (before.some((each) => /^\s*[{[]/.test(each))) return !/[}\]],?\s*$/.test(line);
  const rows = before.filter((each) => /\d/.test(each));
  const slack = rows.every((row) => digitsOf(row) === digitsOf(rows[0])) ? 0 : MOST_ZEROS;
  const isShorter = (row: string): boolean =>
    marksIn(row) === marksIn(line)
      ? digitsOf(line) < digitsOf(row) - slack ||
        (endsInFraction(row) && /[\d.+-]$/.test(line) && !endsInFraction(line))
      : marksIn(row) > marksIn(line);
  return rows.length > 0 && rows.every(isShorter);
}
