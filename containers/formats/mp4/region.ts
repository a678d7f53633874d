import { copyOf } from '../../../codec-core/bytes.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';
import { type BoxHeader, readBox } from './boxes.js';

const MIN_WINDOW_BYTES = 8 * 1024;
const MAX_WINDOW_BYTES = 1024 * 1024;

/** Bytes with an entry for every sample. A second of a long file needs few of them, so they are read on demand. */
export interface Region {
  readonly byteCount: number;
  /** Fewer bytes where the region ends. */
  read(reader: ByteReader, start: number, byteCount: number): Promise<Uint8Array>;
}

export function heldRegion(bytes: Uint8Array): Region {
  return { byteCount: bytes.length, read: async (_, start, byteCount) => bytes.subarray(start, start + byteCount) };
}

/** The bytes of the input from `regionStart` up to `regionEnd`. Readers share the last stretch that was read. */
export function inputRegion({ size }: ByteReader, regionStart: number, regionEnd = Infinity): Region {
  const regionBytes = Math.max(Math.min(regionEnd, size ?? Infinity) - regionStart, 0);
  let window = new Uint8Array();
  let windowStart = 0;
  return {
    byteCount: regionBytes,
    async read(reader, start, wantedBytes) {
      const byteCount = Math.max(Math.min(wantedBytes, regionBytes - start), 0);
      const windowEnd = windowStart + window.length;
      if (byteCount > 0 && (start < windowStart || start + byteCount > windowEnd)) {
        checkLimit('indexBytes', byteCount, 'The size of an MP4 table');
        // The window grows while reading runs on, so that a whole decode seldom leaves the audio to come here.
        const runsOn = start >= windowStart && start <= windowEnd;
        const aheadBytes = Math.max(runsOn ? Math.min(window.length * 2, MAX_WINDOW_BYTES) : 0, MIN_WINDOW_BYTES);
        const windowBytes = Math.min(Math.max(byteCount, aheadBytes), regionBytes - start);
        window = copyOf((await bytesAt(reader, regionStart + start, byteCount, windowBytes)).subarray(0, windowBytes));
        windowStart = start;
      }
      return window.subarray(start - windowStart, start - windowStart + byteCount);
    },
  };
}

/** A box's body. It is held whole only if the input cannot come back to it. */
export async function regionOfBox(reader: ByteReader, header: BoxHeader): Promise<Region> {
  if (reader.seekable) return inputRegion(reader, header.bodyStart, header.end);
  return heldRegion((await readBox(reader, header, 'indexBytes')).body);
}

/** What follows the first `skipBytes` of a region. */
export function regionAfter(region: Region, skipBytes: number): Region {
  return {
    byteCount: Math.max(region.byteCount - skipBytes, 0),
    read: (reader, start, byteCount) => region.read(reader, skipBytes + start, byteCount),
  };
}
