export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
export const share = (values, holds) => values.filter(holds).length / values.length;

/** Prints a section with a Markdown table. */
export function printTable(title, note, header, rows) {
  const lines = [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`### ${title}\n\n${note}\n\n${lines.join("\n")}\n`);
}

/** Ours, with the paper's figure in brackets. */
export const beside = (ours, theirs, digits) => `${ours.toFixed(digits)} (${theirs.toFixed(digits)})`;
