// Writes the table of settings at the end of docs/configuration.md, from the catalogue.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { kebabCase, SETTINGS } from "../dist/config/catalogue.js";

const MARK = "<!-- Made by `npm run settings`. -->";

const settingRows = () =>
  SETTINGS.map(([key, { argument, help, initial }]) => {
    const name = `\`${kebabCase(key)}${initial === undefined ? "" : `: ${initial}`}\`${argument === null ? "†" : ""}`;
    const meaning = help.replace(/, in the config file$/, "").replace(/[*_|]/g, "\\$&");
    return `| ${name} | ${meaning} |`;
  });

export const withSettings = (page) =>
  `${page.slice(0, page.indexOf(MARK))}${MARK}\n\n| Setting and default | Meaning |\n| --- | --- |\n${settingRows().join("\n")}\n`;

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const path = new URL("../docs/configuration.md", import.meta.url);
  writeFileSync(path, withSettings(readFileSync(path, "utf8")));
}
