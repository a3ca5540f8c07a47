// Both ends of what one instance asks another. An answer is lines of JSON.
import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import type { Axis } from "../../model/axes.js";
import { inPieces } from "../../model/lists.js";
import type { HeldRow } from "../latest-results.js";
import { PART_PREFIX, type Reply, type Routes } from "../server.js";
import type { Located } from "../view/excursions.js";
import type { StreamDetail } from "../view/plots.js";
import type { Announcement, Credentials } from "./credentials.js";
import type { OwnPart, Part, PartListing } from "./part.js";

/** Any change to the answers needs a new number, so that two releases report each other and do not misread. */
const PATH = `${PART_PREFIX}2/`;
const PROOF_HEADER = "tailbound-proof";
/** The longest pause within an answer. */
const SILENCE_MS = 3000;
const DEADLINE_MS = 6000;
/** A listing with every result is far larger. */
const RESULTS_DEADLINE_MS = 60_000;
const MOST_CHARACTERS = 2 ** 28;
const ITEMS_A_PIECE = 500;
const REFUSALS = new Map<number | undefined, string>([
  [403, "gives status 403: give all instances one token, or check its --host, --advertise and --open-to-anyone"],
  [404, "runs another release, or another program"],
]);

export function partRoutes(part: OwnPart, credentials: Credentials): Routes {
  const headers = { [PROOF_HEADER]: credentials.proofOf(credentials.id) };
  function* pieces(lists: unknown[][]): Generator<string> {
    for (const list of lists)
      for (const some of inPieces(list, ITEMS_A_PIECE))
        yield some.map((item) => `${typeof item === "string" ? item : JSON.stringify(item)}\n`).join("");
  }
  const lines = (...lists: unknown[][]): Reply => ({ type: "application/x-ndjson", headers, body: pieces(lists) });
  const numbers = (query: URLSearchParams, name: string): number[] => query.get(name)?.match(/\d+/g)?.map(Number) ?? [];
  return {
    [`${PATH}list`]: async (query) => {
      const { rows, texts, ...head } = await part.list(query.has("results"), Number(query.get("since")) || 0);
      return lines([{ ...head, count: rows.length }], rows, texts);
    },
    [`${PATH}results`]: async (query) => lines(await part.results(numbers(query, "keys"))),
    [`${PATH}located`]: async (query) =>
      lines([await part.located(JSON.parse(query.get("axes") ?? "[]"), numbers(query, "partitions"))]),
    [`${PATH}detail`]: async (query) => lines([await part.detail(query.get("id") ?? "")]),
  };
}

export class RemotePart implements Part {
  /** Its rows as of `revision`, so that it need only send what has changed. */
  private rows = new Map<number, HeldRow>();
  private revision = 0;

  constructor(
    private readonly instance: Announcement,
    private readonly credentials: Credentials,
  ) {}

  async list(withResults: boolean): Promise<PartListing> {
    let head: (PartListing & { count: number; revision: number; isWhole: boolean }) | undefined;
    const [rows, texts]: [HeldRow[], string[]] = [[], []];
    await this.ask("list", withResults ? { results: "" } : { since: String(this.revision) }, (line) => {
      if (head === undefined) head = JSON.parse(line);
      else if (rows.length < head.count) rows.push(JSON.parse(line));
      else texts.push(line);
    });
    if (head?.count !== rows.length || texts.length !== (withResults ? rows.length : 0))
      throw new Error(`${this.instance.url} gave only some of its streams`);
    const { holdings, alerts, ages, revision, isWhole } = head;
    if (withResults) return { holdings, alerts, ages, rows, texts };
    if (isWhole) this.rows = new Map();
    for (const row of rows) this.rows.set(row.key, row);
    this.revision = revision;
    return { holdings, alerts, ages, rows: [...this.rows.values()], texts };
  }

  async results(keys: number[]): Promise<string[]> {
    const texts: string[] = [];
    await this.ask("results", { keys: keys.join(" ") }, (line) => texts.push(line));
    return texts;
  }

  located(axes: Axis[], partitions: number[]): Promise<Located[]> {
    return this.askForOne("located", { axes: JSON.stringify(axes), partitions: partitions.join(" ") });
  }

  detail(id: string): Promise<StreamDetail | null> {
    return this.askForOne("detail", { id });
  }

  private async askForOne<T>(name: string, query: Record<string, string>): Promise<T> {
    let text = "";
    await this.ask(name, query, (line) => {
      text = line;
    });
    return JSON.parse(text);
  }

  /** `node:http` follows no redirect. Errors name the address and the cause, and never quote the answer. */
  private async ask(name: string, query: Record<string, string>, onLine: (line: string) => void): Promise<void> {
    const { id, url } = this.instance;
    const signal = AbortSignal.timeout("results" in query ? RESULTS_DEADLINE_MS : DEADLINE_MS);
    const headers = { authorization: `Bearer ${this.credentials.passFor(id)}` };
    const options = { headers, signal, timeout: SILENCE_MS, agent: false };
    const request = get(`${url}${PATH}${name}?${new URLSearchParams(query)}`, options);
    let fault = "does not answer";
    // The waits below hear of every error.
    request.on("error", () => {}).on("timeout", () => request.destroy(new Error()));
    try {
      const [response] = (await once(request, "response", { signal })) as [IncomingMessage];
      if (response.statusCode !== 200 || response.headers[PROOF_HEADER] !== this.credentials.proofOf(id)) {
        fault =
          REFUSALS.get(response.statusCode) ??
          `gives status ${response.statusCode}, and not as their instance: check its --host or --advertise`;
        throw new Error();
      }
      fault = "did not give a whole answer";
      let [rest, characters] = ["", 0];
      for await (const chunk of response.setEncoding("utf8")) {
        characters += chunk.length;
        if (characters > MOST_CHARACTERS) throw new Error();
        const lines = (rest + chunk).split("\n");
        rest = lines.pop() as string;
        for (const line of lines) onLine(line);
      }
    } catch {
      throw new Error(`${url} ${fault}`);
    } finally {
      request.destroy();
    }
  }
}
