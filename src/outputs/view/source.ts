// Where the browser gets its data: from the report that it has open, or else from the service.
import { type StreamResult, streamId } from "../../model/stream.js";
import { CSV_TYPE, verdictPieces } from "../csv.js";
import type { Series } from "./chart-data.js";
import { DOWNLOADS, excursionsOf } from "./excursions.js";
import type { FoundPlace } from "./map.js";
import { type Overview, overviewOf } from "./overview.js";
import type { StreamDetail } from "./plots.js";

export interface ReportData {
  streams: StreamResult[];
  /** By stream id. */
  plots: Record<string, Omit<StreamDetail, "result">>;
  found?: FoundPlace[];
  route: Series[];
  /** What stands in the way of `within` beyond any one stream. */
  doubts: string[];
  /** The arguments that give `compare` the same input. */
  input: string[];
}

export interface Source {
  overview(query: URLSearchParams): Promise<Overview>;
  detail(id: string): Promise<StreamDetail | null>;
  /** The address of the verdicts, or of one of `DOWNLOADS`, by its file's name. */
  download(name: string): string;
}

/** The service answered, but not with data. */
export class Refusal extends Error {
  constructor(readonly status: number) {
    super(`status ${status}`);
  }
}

/** A relative address would take on any credentials in the page's, which `fetch` refuses. The browser remembers them. */
const addressAt = (path: string): string => new URL(path, location.origin + location.pathname).href;

async function get<T>(path: string, query: URLSearchParams): Promise<T> {
  const options = { headers: { "x-requested-with": "tailbound" }, signal: AbortSignal.timeout(15_000) };
  const response = await fetch(addressAt(`page/${path}?${query}`), options);
  if (!response.ok) throw new Refusal(response.status);
  return response.json();
}

export const SERVICE: Source = {
  overview: (query) => get("overview", query),
  detail: (id) => get("stream", new URLSearchParams({ id })),
  download: (name) => addressAt(`api/${name}${name.endsWith(".csv") ? "?spreadsheet" : ""}`),
};

export const reportSource = ({ streams, plots, doubts, input }: ReportData): Source => ({
  overview: async (query) => overviewOf(streams, query, { doubts, input }),
  async detail(id) {
    const result = streams.find((stream) => streamId(stream) === id);
    return result ? { result, ...(plots[id] ?? { diagnostics: null, history: { label: "", moments: [] } }) } : null;
  },
  download(name) {
    const file = DOWNLOADS.find((each) => each.name === name);
    const dated = streams.map((result) => ({ result, age: null }));
    const pieces = file?.pieces(excursionsOf(streams), true) ?? verdictPieces(dated, ({ result }) => result, true);
    return URL.createObjectURL(new Blob([...pieces], { type: file?.type ?? CSV_TYPE }));
  },
});
