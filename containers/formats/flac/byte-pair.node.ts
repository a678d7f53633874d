/** The first index from `start` at which `bytes` hold both bytes of `pair`, or -1. */
export function indexOfPair(bytes: Uint8Array, pair: Uint8Array, start: number): number {
  return Buffer.prototype.indexOf.call(bytes, pair, start);
}
