import { CSV_TYPE, verdictPieces } from "../csv.js";
import { json, jsonList, type Reply, type Routes } from "../server.js";
import { documentOf } from "../view/document.js";
import { DOWNLOADS } from "../view/excursions.js";
import { fleetLayout } from "../view/fleet-view.js";
import { type Html, html } from "../view/html.js";
import { count } from "../words.js";
import type { Gathered, HeldText, LiveView } from "./live-view.js";
import { shared, viewersTurn } from "./pacing.js";
import type { Part } from "./part.js";

/** Every result of the others is held in memory for a moment, which must not end this instance. */
const MOST_GATHERED = 50_000;

function page(whose: string, link: Html | false): () => Promise<Reply> {
  const body = html`<header><h1>tailbound</h1><p class="quiet">How large the rarest localization errors of ${whose} vehicles may be, against their safety limits. ${link}</p></header>
  ${fleetLayout(html`<section><h2>Recent alerts</h2><ul id="alerts"></ul></section>`, true)}`;
  return shared(async () => ({ type: "text/html; charset=utf-8", body: documentOf("tailbound", body) }), 60_000);
}

const viewRoutes = (view: LiveView, prefix: string): Routes => ({
  async [`${prefix}/page/overview`](query) {
    const overview = await view.overview(query);
    // Viewers that share an overview would else all be answered in one turn.
    await viewersTurn();
    return json(overview);
  },
  [`${prefix}/page/stream`]: async (query) => json(await view.detail(query.get("id") ?? "")),
});

const verdictsReply = ({ items }: Gathered<HeldText>, query: URLSearchParams): Reply => ({
  type: CSV_TYPE,
  body: verdictPieces(items, ({ text }) => JSON.parse(text), query.has("spreadsheet")),
});

/** This instance's page and downloads. What lies under /page/ is the page's own, and may change with any release. */
export function pageRoutes(view: LiveView, hasGroup: boolean): Routes {
  const routes: Routes = {
    "/": page("this instance's", hasGroup && html`<a href="fleet/">See the whole fleet</a>`),
    ...viewRoutes(view, ""),
    "/api/verdicts.csv": async (query) => verdictsReply(await view.streams(), query),
  };
  for (const { name, type, pieces } of DOWNLOADS)
    routes[`/api/${name}`] = async (query) => ({
      type,
      body: pieces((await view.excursions()).items, query.has("spreadsheet")),
    });
  return routes;
}

/** The same for the whole fleet. The page's addresses are relative, so it needs no code of its own. */
export function fleetRoutes(view: LiveView, own: Part): Routes {
  /** A script or a spreadsheet would take a part for the whole, so it gets one only if it asks. */
  const whole =
    <T>(
      gather: () => Promise<Gathered<T>>,
      reply: (gathered: Gathered<T>, query: URLSearchParams) => Reply,
    ): Routes[string] =>
    async (query) => {
      const listing = await view.listing();
      if (listing.rows.filter(({ part }) => part !== own).length > MOST_GATHERED) {
        const body = `The other instances have over ${count(MOST_GATHERED)} streams. Ask each of them, or read the bounds topic.\n`;
        return { status: 507, body };
      }
      const refuses = ({ missing }: Pick<Gathered<T>, "missing">): boolean =>
        missing.length > 0 && !query.has("partial");
      const gathered = refuses(listing) ? { items: [], missing: listing.missing } : await gather();
      const { missing } = gathered;
      const headers = { "tailbound-complete": String(missing.length === 0) };
      const hint = "Add ?partial to get the rest.";
      if (refuses(gathered)) return { ...json({ complete: false, missing, hint }), status: 503, headers };
      return { ...reply(gathered, query), headers };
    };
  const routes: Routes = {
    "/fleet": () => ({ status: 302, body: "", headers: { location: "fleet/" } }),
    "/fleet/": page("the whole fleet's", false),
    ...viewRoutes(view, "/fleet"),
    "/fleet/api/streams": whole(view.streams, ({ items, missing }) =>
      jsonList(
        "streams",
        items.map(({ text }) => text),
        { complete: missing.length === 0, missing },
      ),
    ),
    "/fleet/api/verdicts.csv": whole(view.streams, verdictsReply),
  };
  for (const { name, type, pieces } of DOWNLOADS)
    routes[`/fleet/api/${name}`] = whole(view.excursions, ({ items }, query) => ({
      type,
      body: pieces(items, query.has("spreadsheet")),
    }));
  return routes;
}
