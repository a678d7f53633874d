/** The last index below `count` for which `isAtOrBefore` holds, given that it holds up to some point; else -1. */
export function lastIndexWhere(count: number, isAtOrBefore: (index: number) => boolean): number {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = Math.floor((low + high) / 2);
    if (isAtOrBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Looks in stretches ever further back from `end`, but no more than `maxBytes`, until `find` has an answer. */
export async function searchBack<Found>(
  { start, end, maxBytes = Infinity }: { readonly start: number; readonly end: number; readonly maxBytes?: number },
  firstBytes: number,
  find: (start: number, end: number) => Promise<Found | undefined>,
): Promise<Found | undefined> {
  for (let backBytes = firstBytes, to = end; to > start && backBytes <= maxBytes; backBytes *= 2) {
    const from = Math.max(end - backBytes, start);
    const found = await find(from, to);
    if (found !== undefined) return found;
    to = from;
  }
  return undefined;
}
