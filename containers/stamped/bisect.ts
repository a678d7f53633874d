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
