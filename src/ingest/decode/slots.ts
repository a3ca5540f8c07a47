import { Ambiguity, BadMessage } from "./bad-message.js";
import { type Field, ROLE_NAMES, Role } from "./fields.js";

/** So many unread fields are named. Keys may be data, and without end. */
export const MOST_UNREAD = 1000;

/** The fields of one record and their values, by role. */
export class Slots {
  readonly values: unknown[] = ROLE_NAMES.map(() => null);
  readonly fields: Field[] = [];
  /** The roles that have been set, as bits. */
  roles = 0;
  /** Fields with the common name of an error, which lost their slot to a more telling one. */
  readonly rivals: [Field, unknown][] = [];
  problem: BadMessage | null = null;
  /** The names of the fields that have lost their slot in any record, and were not weighed against the winner. */
  readonly losers = new Set<string>();

  clear(): void {
    this.roles = 0;
    this.problem = null;
    if (this.rivals.length > 0) this.rivals.length = 0;
  }

  has(roles: number): boolean {
    return (this.roles & roles) === roles;
  }

  set(field: Field, value: unknown): void {
    const { role, rank } = field;
    if (this.has(1 << role)) {
      const holder = this.fields[role];
      const loses = holder.rank <= rank;
      if (role >= Role.error && role <= Role.longitudinal && Math.min(rank, holder.rank) > 0)
        this.rivals.push(loses ? [field, value] : [holder, this.values[role]]);
      else if (this.losers.size < MOST_UNREAD) this.losers.add((loses ? field : holder).name);
      if (loses) return;
    }
    this.roles |= 1 << role;
    this.fields[role] = field;
    this.values[role] = value;
  }

  /** Keeps the first problem, or the first ambiguity, so that the rest of the record is still read. */
  complain(error: unknown): void {
    if (!(error instanceof BadMessage)) throw error;
    if (this.problem === null || (error instanceof Ambiguity && !(this.problem instanceof Ambiguity)))
      this.problem = error;
  }
}
