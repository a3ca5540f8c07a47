import { createHmac, randomUUID, scryptSync } from "node:crypto";

/** Which process an instance is, and where it listens. */
export interface Announcement {
  id: string;
  url: string;
}

/**
 * How instances know each other, without ever sending the token. Whoever can join the group can announce an address, so
 * announcements are signed with a key made from the token. With no token the key is no secret, and only catches mix-ups.
 */
export class Credentials {
  readonly id = randomUUID();
  private readonly key: Buffer;

  constructor(token: string | undefined) {
    // Signatures can be read in Kafka, so guessing the token from one has to be slow.
    this.key = token === undefined ? Buffer.alloc(0) : scryptSync(token, "tailbound instances", 32);
  }

  get hasToken(): boolean {
    return this.key.length > 0;
  }

  announce(group: string, url: string): Buffer {
    const { id } = this;
    return Buffer.from(JSON.stringify({ id, url, signature: this.sign("address", group, id, url) }));
  }

  /** Null unless it was made for this group with this token. */
  read(group: string, bytes: Buffer): Announcement | null {
    try {
      const { id, url, signature } = JSON.parse(bytes.toString());
      const isSound = typeof id === "string" && url === `http://${new URL(url).host}`;
      return isSound && signature === this.sign("address", group, id, url) ? { id, url } : null;
    } catch {
      return null;
    }
  }

  /** Opens one process's routes for other instances, and nothing else. */
  passFor(id: string): string {
    return this.sign("pass", id);
  }

  /** What that process's answers carry, since another may have taken its address. */
  proofOf(id: string): string {
    return this.sign("proof", id);
  }

  private sign(...fields: string[]): string {
    return createHmac("sha256", this.key).update(JSON.stringify(fields)).digest("base64url");
  }
}
