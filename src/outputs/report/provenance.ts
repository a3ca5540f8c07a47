import { kebabCase } from "../../config/catalogue.js";
import { someOf } from "../../model/lists.js";
import { type OffsetsRead, type Provenance, warningsIn } from "../../model/provenance.js";
import { type Html, html } from "../view/html.js";
import { count } from "../words.js";

function written(value: unknown): string {
  if (Array.isArray(value)) return value.map(written).join(typeof value[0] === "object" ? "; " : ", ") || "none";
  if (typeof value !== "object" || value === null) return String(value);
  return Object.entries(value)
    .map(([key, each]) => `${key} ${written(each)}`)
    .join(", ");
}

const offsetsIn = ({ partition, first, last }: OffsetsRead): string =>
  `${partition}: ${first === null ? "none left" : `${first} to ${last}`}`;

/** The first sentence is the verdict itself. */
export function verdictBanner(verdict: string, colour: string): Html {
  const [first, ...rest] = verdict.split(/(?<=\.) /);
  return html`<p id="verdict" class="${colour}"><strong>${first}</strong> <span>${rest.join(" ")}</span></p>`;
}

const LONGEST_HEADING = 120;

/** Names the input on the first screen, and in the margin of each printed page. */
export function pageHeading({ inputs }: Provenance): Html {
  const names = someOf(
    inputs.map(({ file }) => file),
    3,
  );
  const characters = [...names].slice(-LONGEST_HEADING);
  // Each character is escaped, so that no name can end the string or the element.
  const content = characters.map((character) => `\\${character.codePointAt(0)?.toString(16)} `).join("");
  return html`<p class="quiet">Of ${names}</p><style>@page { @bottom-left { content: "${content}"; font: 9px system-ui, sans-serif; } }</style>`;
}

/** All that bears on the verdict, to stand beside it. */
export const warningList = ({ inputs }: Provenance, others: string[]): Html[] =>
  [...warningsIn(inputs), ...others].map((line) => html`<p class="reason warning"><strong>${line}</strong></p>`);

export const skippedSection = (skipped: string[]): Html =>
  html`<section id="skipped"><h2>What was skipped</h2>${skipped.length === 0 ? html`<p>Nothing: every sample was used as it came.</p>` : skipped.map((line) => html`<p>${line}</p>`)}</section>`;

export function inputSection({ inputs }: Provenance): Html {
  return html`<section id="inputs"><h2>Inputs, and how they were read</h2>${inputs.map(
    ({
      file,
      sha256,
      samples,
      notes,
      topic,
      since,
      until,
      offsets,
    }) => html`<h3>${topic && "Topic "}${file}${since && ` since ${since}`}${until && ` until ${until}`}</h3>
      <p class="quiet">${samples > 0 && `${count(samples)} samples · `}SHA-256 <code>${sha256 ?? "not known"}</code></p>
      ${offsets && html`<p class="quiet">Offsets, by partition: ${offsets.map(offsetsIn).join("; ")}</p>`}
      ${notes.map((note) => html`<p class="reason">${note.startsWith(`${file}: `) ? note.slice(file.length + 2) : note}</p>`)}`,
  )}</section>`;
}

export function settingSection({ settings, tailbound }: Provenance): Html {
  const entries = Object.entries(settings).map(([key, value]) => [kebabCase(key), value] as const);
  const unset = entries.filter(([, value]) => value === null).map(([key]) => key);
  return html`<section id="settings" class="whole"><h2>Settings <span class="quiet">tailbound ${tailbound}, on Node ${process.versions.node}</span></h2><div class="columns"><table><tbody>${entries.map(
    ([key, value]) => value !== null && html`<tr><th scope="row">${key}</th><td>${written(value)}</td></tr>`,
  )}</tbody></table></div><p class="quiet">Not set: ${unset.join(", ")}.</p></section>`;
}
