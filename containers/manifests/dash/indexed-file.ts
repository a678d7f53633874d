// A representation that is one MP4 file, whose `sidx` boxes cut it into segments.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { hasText } from '../../../codec-core/bytes.js';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import { readSegmentIndex } from '../../shared/segment-index.js';
import { byteRange, type Fetcher } from '../fetcher.js';
import type { Addressing, Series } from './addressing.js';

/** With the segments that the index lists. A file with another kind of index, as WebM has, stays one segment. */
export async function withIndex(addressing: Addressing, fetcher: Fetcher, signal: AbortSignal): Promise<Addressing> {
  const { index, offsetSeconds } = addressing;
  if (!index) return addressing;
  // A file that is taken whole has its own header.
  const whole = addressing.init?.url === index.url ? { ...addressing, init: undefined } : addressing;
  if (!index.range) return whole;
  const { url, range } = index;
  const fetchRange = async (start: number, byteCount: number): Promise<Uint8Array> => {
    const resource = { url, range: byteRange(start, byteCount) };
    return (await fetcher.fetch(resource, { limit: 'manifestBytes', subject: "A file's index", signal })).bytes;
  };
  const boxBytesOf = (bytes: Uint8Array): number => new ByteCursor(bytes, "A file's index").u32();

  const head = await fetchRange(range.start, range.end - range.start);
  if (!hasText(head, 4, 'sidx')) return whole;
  const series: Series[] = [];
  let referenceCount = 0;
  // A list and not recursion, since each box of a chain ends with a reference to the next.
  const pending = [{ start: range.start, bytes: head as Uint8Array | undefined }];
  for (let box = pending.pop(); box; box = pending.pop()) {
    const bytes = box.bytes ?? (await fetchRange(box.start, boxBytesOf(await fetchRange(box.start, 4))));
    if (!hasText(bytes, 4, 'sidx')) throw damaged("A file's index refers to another that is not there");
    const boxBytes = boxBytesOf(bytes);
    for (const reference of readSegmentIndex(bytes.subarray(8, boxBytes), box.start + boxBytes)) {
      const { byteOffset, byteCount, startSeconds, seconds } = reference;
      checkLimit('manifestSegments', ++referenceCount, 'The number of segments');
      if (!Number.isFinite(startSeconds + seconds)) throw damaged("A file's index has no timescale");
      const resource = { url, range: byteRange(byteOffset, byteCount) };
      if (reference.isIndex) pending.push({ start: byteOffset, bytes: undefined });
      else series.push({ startSeconds: startSeconds - offsetSeconds, seconds, count: 1, locate: () => resource });
    }
  }
  series.sort((a, b) => a.startSeconds - b.startSeconds);
  const init = addressing.init ?? { url, range: byteRange(0, range.start) };
  return { init, offsetSeconds, series, isNominal: false };
}
