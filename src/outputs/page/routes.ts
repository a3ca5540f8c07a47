import { readFile } from "node:fs/promises";
import type { FitDiagnostics } from "../../estimators/diagnostics.js";
import type { LatestResult, LatestResults } from "../latest-results.js";
import { json, type Routes } from "../server.js";
import { documentOf } from "../view/document.js";
import { html } from "../view/html.js";
import type { StreamDetail } from "../view/plots.js";
import { FLEET_HEADER } from "../view/stream-view.js";
import { overviewOf } from "./overview.js";

/** The page runs these compiled modules as they are. They import nothing but each other. */
const MODULES = [
  "model/stream",
  "outputs/risk",
  "outputs/words",
  "outputs/page/client",
  ...["chart", "html", "plots", "stream-view"].map((name) => `outputs/view/${name}`),
];

const PAGE = documentOf(
  "tailbound",
  html`<header><h1>tailbound</h1><p class="quiet">How large each vehicle's rarest localization errors may be, against its safety limit.</p>
    <p id="trouble" role="alert"></p></header>
    <div id="counts"></div>
    <main class="live">
      <section id="fleet"><h2>Fleet <span class="quiet">riskiest vehicles first, then pooled streams</span></h2>
        <input id="search" type="search" aria-label="Search streams" placeholder="Search by name, axis or verdict">
        <div class="rows"><table><thead>${FLEET_HEADER}</thead><tbody id="rows"></tbody></table></div>
        <p id="shown" class="quiet" role="status"></p></section>
      <section id="detail" aria-label="The chosen stream"><p class="empty">Waiting for the first result.</p></section>
      <section id="recent"><h2>Recent alerts</h2><ul id="alerts"></ul></section>
    </main><script type="module" src="page/outputs/page/client.js"></script>`,
  { live: true },
);

/** The live page. What lies under /page/ is its own, and may change with any release. */
export function pageRoutes(
  latest: LatestResults,
  diagnose: (entry: LatestResult) => Promise<FitDiagnostics | null>,
): Routes {
  const routes: Routes = {
    "/": () => ({ type: "text/html; charset=utf-8", body: PAGE }),
    "/page/overview": (query) => json(overviewOf(latest, query.get("search") ?? "")),
    "/page/stream": async (query) => {
      const entry = latest.results.get(query.get("id") ?? "");
      if (entry === undefined) return json(null);
      // However many people look, a result is drawn only once.
      entry.diagnostics ??= diagnose(entry);
      const moments = entry.history.map((moment) => ({ ...moment, at: (moment.at - Date.now()) / 60_000 }));
      const detail: StreamDetail = {
        result: entry.result,
        diagnostics: await entry.diagnostics,
        history: { label: "minutes from now", moments },
      };
      return json(detail);
    },
  };
  for (const name of MODULES) {
    routes[`/page/${name}.js`] = async () => ({
      type: "text/javascript",
      body: await readFile(new URL(`../../${name}.js`, import.meta.url), "utf8"),
    });
  }
  return routes;
}
