/** Why a result is not trusted, or what to bear in mind about one that is. Codes are stable; sentences are not. */
export interface Reason {
  code: string;
  message: string;
}

export type Status = "ok" | "warming-up" | "unreliable" | "degenerate";

export interface Refusal {
  status: Exclude<Status, "ok">;
  reason: Reason;
}

export const refusal = (status: Refusal["status"], code: string, message: string): Refusal => ({
  status,
  reason: { code, message },
});
