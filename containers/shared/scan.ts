import { WAIT } from '../../codec-core/codecs/frame-syntax.js';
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

/** How to recognise the start of something among other bytes. */
export interface Signature {
  readonly firstByte?: number;
  /** How many bytes `matches` is shown from its index, at least. */
  readonly matchBytes: number;
  /** It is also tried on the last bytes of the input, which are fewer. */
  readonly mayBeShort?: boolean;
  matches(bytes: Uint8Array, index: number): boolean;
}

/** The first offset from `start` and before `end` at which a signature matches. Else `reader` is left where it gave up. */
export async function scanFor(
  reader: ByteReader,
  range: { readonly start: number; readonly end: number },
  { firstByte, matchBytes, mayBeShort, matches }: Signature,
): Promise<number | undefined> {
  let wantedBytes = MIN_SCAN_BYTES;
  for (let byteOffset = range.start; byteOffset < range.end; ) {
    const bytes = await bytesAt(reader, byteOffset, matchBytes, wantedBytes);
    const startCount = mayBeShort && bytes.length < matchBytes ? bytes.length : bytes.length - matchBytes + 1;
    const starts = bytes.subarray(0, Math.max(Math.min(startCount, range.end - byteOffset), 0));
    if (starts.length === 0) break;
    const nextFrom = (index: number): number => (firstByte === undefined ? index : starts.indexOf(firstByte, index));
    for (let index = nextFrom(0); index >= 0 && index < starts.length; index = nextFrom(index + 1)) {
      if (matches(bytes, index)) return byteOffset + index;
    }
    byteOffset += starts.length;
    reader.seek(byteOffset);
    wantedBytes = Math.min(wantedBytes * 2, MAX_SCAN_BYTES);
  }
  return undefined;
}

/** Shows `attempt` ever more of the bytes from the reader's position, until it has an answer. */
export async function peekUntil<Answer>(
  reader: ByteReader,
  attempt: (bytes: Uint8Array, atEnd: boolean) => Answer | typeof WAIT,
): Promise<Answer> {
  for (let wantedBytes = 1; ; ) {
    const bytes = await reader.fill(wantedBytes);
    const answer = attempt(bytes, bytes.length < wantedBytes);
    if (answer !== WAIT) return answer;
    // Growing by a share keeps the repeated work linear, however small the chunks.
    wantedBytes = bytes.length + 1 + (bytes.length >> 6);
  }
}
