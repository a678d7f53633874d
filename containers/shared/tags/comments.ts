import { viewOf } from '../../../codec-core/bytes.js';

const SIZE_BYTES = 4;

/** Each `NAME=value` of a Vorbis comment header, up to the first that is cut. */
export function* commentsIn(header: Uint8Array): Generator<Uint8Array> {
  const numberAt = (start: number): number =>
    start + SIZE_BYTES <= header.length ? viewOf(header).getUint32(start, true) : Infinity;
  const countOffset = SIZE_BYTES + numberAt(0);
  for (let left = numberAt(countOffset), start = countOffset + SIZE_BYTES; left > 0; left--) {
    const end = start + SIZE_BYTES + numberAt(start);
    if (end > header.length) return;
    yield header.subarray(start + SIZE_BYTES, end);
    start = end;
  }
}
