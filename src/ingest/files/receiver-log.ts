// A GNSS receiver's log, in which NMEA sentences lie between binary messages such as UBX and RTCM.
const FIX = /\$[A-Z]{2}(?:GGA|RMC),[-\w.,]{0,200}(?:\*[\dA-Fa-f]{2})?/g;
const LONGEST_FIX = 210;
/** The sync bytes, and the class of a solution or of raw measurements. */
const UBX = ["\xb5\x62\x01", "\xb5\x62\x02"];

/** Zeros do not count as binary, since a text file may end in them after a loss of power. */
const isBinary = (byte: number): boolean => (byte > 0 && byte < 9) || (byte > 13 && byte < 26);

/** By a file's first bytes. A log may begin in the middle of a message. */
export function isReceiverLog(start: Buffer): boolean {
  const text = start.toString("latin1");
  if (UBX.some((mark) => text.startsWith(mark) || text.split(mark, 5).length > 4)) return true;
  return text.search(FIX) >= 0 && start.filter(isBinary).length > 2;
}

/** The GGA and RMC sentences, one a line. Those that are broken stay in, for their reader to count. */
export async function* fixesIn(bytes: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let [rest, count] = ["", 0];
  const linesIn = (text: string): string => {
    const fixes = text.match(FIX) ?? [];
    count += fixes.length;
    return fixes.map((fix) => `${fix}\n`).join("");
  };
  for await (const chunk of bytes) {
    const text = rest + chunk.toString("latin1");
    const last = text.lastIndexOf("$");
    const end = last >= 0 && last >= text.length - LONGEST_FIX ? last : text.length;
    rest = text.slice(end);
    yield linesIn(text.slice(0, end));
  }
  yield linesIn(rest);
  if (count === 0)
    throw new Error(
      "it is a u-blox UBX log with no NMEA fixes. Export the time, lat and lon of its NAV-PVT messages as CSV, as docs/inputs.md shows, or record with GGA and RMC turned on",
    );
}
