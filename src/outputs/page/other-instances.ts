import { setTimeout as sleep } from "node:timers/promises";
import type { Member } from "../../kafka/members.js";
import type { Credentials } from "./credentials.js";
import { isOnThisHost } from "./own-address.js";
import { shared } from "./pacing.js";
import type { Part } from "./part.js";
import { RemotePart } from "./remote-part.js";

/** An instance, with the partitions that the group has given it. A text in place of its part says why it cannot be asked. */
export interface Holder {
  part: Part | string;
  assigned: number[];
}

const WAIT_FOR_BROKERS_MS = 2000;
const FORGET_AFTER_MS = 60_000;

/** The rest of the group. The brokers are asked only while someone looks, and what was gathered is let go soon after. */
export class OtherInstances {
  private members: Member[] = [];
  private parts = new Map<string, RemotePart>();
  private readonly forgetting = setTimeout(() => this.parts.clear(), FORGET_AFTER_MS).unref();
  private readonly refresh: () => Promise<void>;

  constructor(
    private readonly group: string,
    private readonly credentials: Credentials,
    describe: () => Promise<Member[]>,
    /** With no token any member can sign any address, so by default only this host's are asked. */
    private readonly asksAnyHost: boolean,
  ) {
    this.refresh = shared(async () => {
      // While the group rebalances, the brokers give its members but not what they announced.
      const known = new Map(this.members.map(({ id, announced }) => [id, announced]));
      this.members = (await describe()).map((each) => ({
        ...each,
        announced: each.announced ?? known.get(each.id) ?? null,
      }));
    });
  }

  /** With the brokers away, these are the last that were known. Each instance then says itself what it has. */
  async find(): Promise<Holder[]> {
    await Promise.race([this.refresh().catch(() => {}), sleep(WAIT_FOR_BROKERS_MS, null, { ref: false })]);
    this.forgetting.refresh();
    const before = this.parts;
    this.parts = new Map();
    return this.members.flatMap(({ announced, assigned }): Holder[] => {
      if (announced === null) return [];
      if (announced.length === 0) return [{ assigned, part: "held by an older release, which cannot be asked" }];
      const instance = this.credentials.read(this.group, announced);
      if (instance === null) return [{ assigned, part: "held by an instance that does not have this one's token" }];
      if (instance.id === this.credentials.id || this.parts.has(instance.id)) return [];
      if (!(this.asksAnyHost || isOnThisHost(instance.url)))
        return [{ assigned, part: "held by an instance on another host, which is asked only with a token" }];
      const part = before.get(instance.id) ?? new RemotePart(instance, this.credentials);
      this.parts.set(instance.id, part);
      return [{ assigned, part }];
    });
  }
}
