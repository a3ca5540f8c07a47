// Reruns the papers' own studies and prints Markdown: npm run validate [-- STUDY...]
import { seededRandom } from "../dist/estimators/numerics/random.js";

const STUDIES = [
  "northrop",
  "belzile-davison",
  "soto",
  "block-size",
  "envelope",
  "calibrated",
  "fleet",
  "cut-short",
  "distance",
  "driving-needed",
  "releases",
  "causes",
  "fit-check",
  "looks",
];

const chosen = process.argv.length > 2 ? process.argv.slice(2) : STUDIES;
for (const name of chosen) {
  if (!STUDIES.includes(name)) throw new Error(`No study is called ${name}; there are ${STUDIES.join(", ")}.`);
  const { default: study } = await import(`./${name}.mjs`);
  await study(seededRandom(STUDIES.indexOf(name)));
}
