// Prints how Grafana's own library shows the fields of each panel, given labels that look like numbers and a value of 0.5.
import { createRequire } from "node:module";
import { JSDOM } from "jsdom";
import { DASHBOARDS } from "../../deploy/grafana/dashboards.mjs";

const { window } = new JSDOM("", { url: "http://localhost/" });
Object.assign(globalThis, { window, document: window.document, localStorage: window.localStorage });
globalThis.navigator ??= window.navigator;
const grafana = createRequire(import.meta.url)("@grafana/data");

const LABELS = {
  vehicle: ["17", "007"],
  release: ["4.1", "4.10"],
  group: ["1*", "2"],
  verdict: ["unknown", "at-risk"],
};
const property = (id) => ({ id, path: id, name: id, process: (value) => value, shouldApply: () => true });
const fieldConfigRegistry = new grafana.FieldConfigOptionsRegistry(() => ["unit", "links"].map(property));

function shown({ fieldConfig }, fields) {
  const options = { fieldConfig, fieldConfigRegistry, theme: grafana.createTheme(), replaceVariables: (text) => text };
  const [frame] = grafana.applyFieldOverrides({ ...options, data: [grafana.createDataFrame({ fields })] });
  return frame.fields.map((field) => ({
    ...field,
    texts: field.values.map((value) => grafana.formattedValueToString(field.display(value))),
  }));
}

function tableOf(panel) {
  const labels = Object.entries(LABELS).map(([name, values]) => ({ name, type: "string", values }));
  const [value, ...fields] = shown(panel, [{ name: "Value", type: "number", values: [0.5, 0.5] }, ...labels]);
  return {
    unit: value.config.unit,
    values: [["Value", value.texts[0]]],
    labels: fields.flatMap(({ values, texts }) => values.map((written, i) => [written, texts[i]])),
    // A link's field stands for the text that is shown.
    link: fields[0].config.links[0].url.replace(/\$\{__data\.fields\.vehicle[^}]*\}/, fields[0].texts[0]),
  };
}

function graphOf(panel) {
  const names = panel.targets.flatMap(({ legendFormat }) =>
    ["meters", "degrees", "ratio"].map((unit) => legendFormat.replace("{{unit}}", unit)),
  );
  const values = names.map((name) => [name, shown(panel, [{ name, type: "number", values: [0.5] }])[0].texts[0]]);
  return { unit: panel.fieldConfig.defaults.unit, labels: [], values };
}

const panels = Object.values(DASHBOARDS).flatMap((dashboard) => dashboard.panels);
console.log(
  JSON.stringify(
    panels.map((panel) => ({ title: panel.title, ...(panel.type === "table" ? tableOf : graphOf)(panel) })),
  ),
);
