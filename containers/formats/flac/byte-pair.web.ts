import { viewOf } from '../../../codec-core/bytes.js';

const EACH_BYTE = 0x01010101;
const TOP_BITS = 0x80808080;

/** The first index from `start` at which `bytes` hold both bytes of `pair`, or -1. It tries four places at a time. */
export function indexOfPair(bytes: Uint8Array, pair: Uint8Array, start: number): number {
  const view = viewOf(bytes);
  const firsts = Math.imul(pair[0], EACH_BYTE);
  const seconds = Math.imul(pair[1], EACH_BYTE);
  let index = start;
  for (const last = bytes.length - 5; index <= last; index += 4) {
    // Each byte of this is 0 where the pair begins.
    const mismatch = (view.getInt32(index, true) ^ firsts) | (view.getInt32(index + 1, true) ^ seconds);
    if (((mismatch - EACH_BYTE) & ~mismatch & TOP_BITS) !== 0) break;
  }
  for (; index < bytes.length - 1; index++) if (bytes[index] === pair[0] && bytes[index + 1] === pair[1]) return index;
  return -1;
}
