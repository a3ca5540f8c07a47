// What the library would misread in a workbook's XML, put in forms that it reads rightly.
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { UNCALCULATED } from "../files/cells.js";

const FORMULA_CELL = /<c r="([A-Z]+)(\d+)"[^>]*>\s*<f[\s>/](?:(?!<\/c>)[\s\S])*?(?:<v>([^<]*)<\/v>|<v ?\/>)?\s*<\/c>/g;

/** A program that writes formulas stores no value for them, or stores 0 and asks for the workbook to be calculated. */
function markUncalculated(sheet: string, asksToCalculate: boolean): string {
  const calculated = new Set<string>();
  for (const [, column, , value] of sheet.matchAll(FORMULA_CELL)) if (value && value !== "0") calculated.add(column);
  return sheet.replace(FORMULA_CELL, (cell, column, row, value) => {
    const isMissing = !value && !/ t="(str|e)"/.test(cell);
    const isStandIn = value === "0" && asksToCalculate && !calculated.has(column);
    return isMissing || isStandIn ? `<c r="${column}${row}" t="str"><v>${UNCALCULATED}</v></c>` : cell;
  });
}

export function mended(workbook: Uint8Array): Buffer {
  const parts = unzipSync(workbook);
  const mend = (name: string, change: (xml: string) => string): void => {
    parts[name] = strToU8(change(strFromU8(parts[name])));
  };
  const asksToCalculate = /fullCalcOnLoad="(1|true)"/.test(strFromU8(parts["xl/workbook.xml"]));
  mend("xl/workbook.xml", (xml) => xml.replace('date1904="true"', 'date1904="1"'));
  // As text, an ISO date is read like any other, and not in the local zone.
  for (const name of Object.keys(parts).filter((each) => /^xl\/worksheets\/[^/]+\.xml$/.test(each)))
    mend(name, (xml) => markUncalculated(xml.replaceAll(' t="d"', ' t="str"'), asksToCalculate));
  return Buffer.from(zipSync(parts, { level: 0 }));
}
