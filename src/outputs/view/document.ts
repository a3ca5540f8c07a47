import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { ROUTE_KINDS } from "./chart-data.js";
import { Html, html } from "./html.js";
import { PRINT_STYLE } from "./print-style.js";
import type { ReportData } from "./source.js";

const STYLE = `
:root { color-scheme: light dark; --ink: #1b2430; --quiet: #566070; --paper: #fff; --ground: #f3f5f8; --rule: #dde2e9; --blue: #1558b0;
  --exceeded: #b3181f; --at-risk: #8a5200; --unknown: #566070; --within: #146c3a;
  --route-0: #b9c4d0; --route-1: #2a9d8f; --route-2: #e9a820; --route-3: #b5179e; }
@media (prefers-color-scheme: dark) { :root { --ink: #e5e9ef; --quiet: #a2acba; --paper: #1a2029; --ground: #11151b; --rule: #323b48; --blue: #7db4ff;
  --exceeded: #ff8a8a; --at-risk: #f2b84b; --unknown: #a2acba; --within: #66d194; } }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 1560px; padding: 16px; background: var(--ground); color: var(--ink); font: 14px/1.45 system-ui, sans-serif; }
h1 { margin: 0; font-size: 22px; } h2 { margin: 0 0 8px; font-size: 17px; overflow-wrap: anywhere; } p { margin: 6px 0; }
header { margin-bottom: 12px; } a { color: var(--blue); }
section { min-width: 0; margin-bottom: 12px; padding: 14px; overflow-x: auto; background: var(--paper); border: 1px solid var(--rule); border-radius: 8px; }
main { display: grid; grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); column-gap: 12px; align-items: start; }
#verdict { margin: 10px 0; padding: 12px 16px; background: var(--paper); border: 3px solid; border-radius: 8px; overflow-wrap: anywhere; }
#verdict strong { display: block; font-size: 30px; } #verdict span { color: var(--ink); font-size: 16px; }
summary { padding: 6px 0; color: var(--blue); cursor: pointer; } 
#headline { margin: 0 0 10px; font-size: 20px; font-weight: 600; overflow-wrap: anywhere; } h3 { margin: 12px 0 0; font-size: 14px; }
.conditions span { margin-right: 10px; font-size: 12px; font-weight: 600; white-space: nowrap; }
#worst td { padding-block: 3px; }
[aria-sort=ascending]::after { content: "↑"; } [aria-sort=descending]::after { content: "↓"; }
.rows { max-height: 62vh; overflow: auto; } .rows thead th { position: sticky; top: 0; background: var(--paper); }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 6px 8px; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top; }
thead th { color: var(--quiet); font-size: 12px; } #columns th { vertical-align: middle; } tbody th { min-width: 9em; overflow-wrap: anywhere; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.quiet { color: var(--quiet); font-weight: 400; } .lead { font-size: 15px; }
tbody th.period { min-width: 0; white-space: nowrap; } .reason { padding-left: 10px; border-left: 3px solid var(--rule); }
.exceeded { color: var(--exceeded); } .at-risk { color: var(--at-risk); } .unknown { color: var(--unknown); } .within { color: var(--within); }
.badge { padding: 1px 8px; border: 1px solid; border-radius: 10px; font-size: 12px; font-weight: 600; white-space: nowrap; }
.badge.exceeded { background: var(--exceeded); border-color: var(--exceeded); color: var(--paper); }
#counts { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 12px; margin-bottom: 12px; }
#counts div { padding: 10px 14px; background: var(--paper); border: 1px solid var(--rule); border-radius: 8px; }
#counts strong { margin-right: 8px; font-size: 24px; vertical-align: middle; } #counts p { margin: 2px 0 0; font-size: 12px; }
input { width: 100%; margin-bottom: 6px; padding: 7px 10px; border: 1px solid var(--quiet); border-radius: 6px; background: none; color: inherit; font: inherit; }
button { min-width: 24px; min-height: 24px; padding: 0; border: 0; background: none; color: var(--blue); font: inherit; text-align: left; text-decoration: underline; cursor: pointer; }
tr:has([aria-current]) { background: var(--ground); box-shadow: inset 3px 0 var(--blue); }
:focus-visible { outline: 2px solid var(--blue); outline-offset: 2px; }
#banners { position: sticky; top: 0; z-index: 200; } #banners p:empty { margin: 0; } section { scroll-margin-top: 60px; }
#banners p:not(:empty) { padding: 8px 12px; background: var(--paper); border: 2px solid var(--at-risk); border-radius: 6px; font-weight: 600; } #banners #trouble { border-color: var(--exceeded); }
.stale #counts, .stale main { filter: grayscale(1); } .zoomed { color: var(--at-risk); font-weight: 600; }
.why { min-width: 14em; } td.age { min-width: 5em; } #rows td { padding-top: 8px; } section a { display: inline-block; min-height: 24px; line-height: 24px; }
.axes { display: flex; flex-wrap: wrap; column-gap: 8px; font-size: 12px; font-weight: 400; } .axes .first { font-weight: 700; }
#pager:not([hidden]) { display: flex; gap: 12px; align-items: baseline; } #page { width: 6em; padding: 3px 6px; } button:disabled { color: var(--quiet); text-decoration: none; cursor: default; }
#alerts { margin: 0; padding: 0; list-style: none; } #alerts li { padding: 5px 0; border-bottom: 1px solid var(--rule); overflow-wrap: anywhere; }
#charts { margin: 10px 0; }
figure { margin: 0; } figcaption { color: var(--quiet); font-size: 12px; } figcaption strong { color: var(--ink); }
.empty { padding: 40px 0; color: var(--quiet); text-align: center; } .hover { min-height: 1.5em; margin: 0; font-size: 12px; }
.u-legend { font-size: 12px; } .u-legend th, .u-legend td { min-width: 0; padding: 1px 4px; border: 0; font-weight: 400; } .u-legend tr.frame { display: none; }
.u-legend .u-marker { height: 0; } .u-legend .dashed .u-marker { border-style: dotted none none !important; }
.u-legend .dot .u-marker { width: 8px; height: 8px; border-radius: 50%; } .u-legend .ring .u-marker { height: 1em; border-radius: 50%; }
.drawn { max-width: 760px; margin: 8px 0; break-inside: avoid; } .drawn text { fill: var(--quiet); font-size: 11px; text-anchor: middle; } .drawn text.end { text-anchor: end; }
.drawn path, .drawn g { fill: none; stroke: var(--quiet); } .drawn .grid { stroke: var(--rule); } .drawn .guide { stroke-dasharray: 4 4; }
.drawn .upper { stroke: var(--blue); stroke-width: 2.5; } .drawn .estimate { stroke: var(--ink); } .drawn .lower { stroke: var(--blue); stroke-dasharray: 2 4; }
.drawn .limit { stroke: var(--exceeded); stroke-width: 2; stroke-dasharray: 8 5; } .drawn .over { stroke: none; fill: var(--exceeded); } .drawn .promised { stroke: none; fill: var(--blue); } .drawn .found { stroke: var(--at-risk); stroke-width: 1.5; } .drawn .mark { stroke: var(--blue); stroke-width: 1.5; }
.drawn text.label { fill: var(--ink); stroke: var(--paper); stroke-width: 3; paint-order: stroke; font-size: 13px; font-weight: 700; }
${ROUTE_KINDS.map((kind) => `.drawn .${kind} { stroke: none; fill: var(--${kind}); }`).join(" ")}
.key { margin: 0; font-size: 12px; } .key span { display: inline-block; margin-right: 12px; } .key svg { margin-right: 4px; vertical-align: middle; } code { overflow-wrap: anywhere; }
.u-select { background: #8884; }
@media (max-width: 1300px) { main { display: block; } }
@media (max-width: 600px) { body { padding: 8px; } section { padding: 10px; } .wide { display: none; } th, td { padding: 6px 3px; font-size: 12px; } .badge { padding: 1px 4px; font-size: 11px; } tbody th { min-width: 5.5em; } td.age { min-width: 0; }
  .rows .number { white-space: normal; } .rows th, .rows td { padding-inline: 2px; } .axes { font-size: 10px; } }
`;

/** What scripts/build.mjs has bundled for the browser. */
const bundled = (name: string): string => readFileSync(new URL(`../../browser/${name}`, import.meta.url), "utf8");

/** JSON in which no text can end the script element that holds it. */
export const inlineJson = (value: unknown): Html => new Html(JSON.stringify(value).replaceAll("<", "\\u003c"));

/** A whole page. A `static` one runs nothing; else it runs only the client, on `data` or on that of its own server. */
export function documentOf(title: string, body: Html, data?: ReportData | "static"): string {
  const script = data === "static" ? null : bundled("client.js");
  const scripts = script === null ? "'none'" : `'sha256-${createHash("sha256").update(script).digest("base64")}'`;
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src ${scripts}${data ? "" : "; connect-src 'self'"}`;
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}"><link rel="icon" href="data:,">
<title>${title}</title><style>${new Html(bundled("uplot.css") + STYLE + PRINT_STYLE)}</style></head>
<body>${body}${typeof data === "object" && html`<script id="data" type="application/json">${inlineJson(data)}</script>`}
${script !== null && html`<script type="module">${new Html(script)}</script>`}</body></html>
`.text;
}
