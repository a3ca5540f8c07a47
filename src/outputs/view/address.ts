// The reader's place, kept after the # of the address, where a report opened from a file can keep it too.

type Changes = Partial<Record<"stream" | "mark" | "search" | "sort" | "reversed" | "page", string | null>>;

export const currentPlace = (): URLSearchParams => new URLSearchParams(location.hash.slice(1));

/** The address as it is, but for some changes. An empty value is left out. */
export function addressWith(changes: Changes): string {
  const place = currentPlace();
  for (const [name, value] of Object.entries(changes)) {
    if (value) place.set(name, value);
    else place.delete(name);
  }
  // A bare # would scroll to the top.
  return `#${String(place) || "page=1"}`;
}

/** With `replaces`, Back skips the place that is left. */
export function goTo(changes: Changes, replaces = false): void {
  if (replaces) location.replace(addressWith(changes));
  else location.assign(addressWith(changes));
}
