import type { ByteReader } from '../byte-reader.js';

/**
 * Goes to `byteOffset` and returns what is at hand there: `minBytes` or more, unless the input ends. A file is read no
 * further than `wantedBytes`, so that the video which follows stays unread; a live input is not waited for beyond
 * `minBytes`.
 */
export async function bytesAt(
  reader: ByteReader,
  byteOffset: number,
  minBytes: number,
  wantedBytes = minBytes,
): Promise<Uint8Array> {
  reader.seek(byteOffset);
  if (reader.buffered.length >= minBytes) return reader.buffered;
  if (!reader.seekable) return reader.fill(minBytes);
  await reader.readExactly(byteOffset, Math.max(minBytes, wantedBytes));
  reader.seek(byteOffset);
  return reader.buffered;
}

const MIN_SCAN_BYTES = 4096;
const MAX_SCAN_BYTES = 256 * 1024;

/**
 * The first offset from `start` and before `end` at which `matches` holds. It is shown `matchBytes` or more from its
 * index, and only where the byte there is `firstByte`, if that is given.
 */
export async function scanFor(
  reader: ByteReader,
  range: { readonly start: number; readonly end: number },
  signature: { firstByte?: number; matchBytes: number; matches(bytes: Uint8Array, index: number): boolean },
): Promise<number | undefined> {
  const { firstByte, matchBytes, matches } = signature;
  let wantedBytes = MIN_SCAN_BYTES;
  for (let byteOffset = range.start; byteOffset < range.end; ) {
    const bytes = await bytesAt(reader, byteOffset, matchBytes, wantedBytes);
    const starts = bytes.subarray(0, Math.max(Math.min(bytes.length - matchBytes + 1, range.end - byteOffset), 0));
    if (starts.length === 0) break;
    const nextFrom = (index: number): number => (firstByte === undefined ? index : starts.indexOf(firstByte, index));
    for (let index = nextFrom(0); index >= 0 && index < starts.length; index = nextFrom(index + 1)) {
      if (matches(bytes, index)) return byteOffset + index;
    }
    byteOffset += starts.length;
    wantedBytes = Math.min(wantedBytes * 2, MAX_SCAN_BYTES);
  }
  return undefined;
}
