// The `sidx` box, ISO/IEC 14496-12, 8.16.3. MP4 seeks by it, and DASH cuts a file into segments by it.
import { ByteCursor } from '../../codec-core/byte-cursor.js';

const REFERENCE_BYTES = 12;
const IS_INDEX = 2 ** 31;

export interface IndexReference {
  readonly byteOffset: number;
  readonly byteCount: number;
  readonly startSeconds: number;
  readonly seconds: number;
  /** It begins with another `sidx` box. */
  readonly isIndex: boolean;
}

/** `body` is what follows the box's size and type, and `boxEnd` is where it ends in the file. */
export function* readSegmentIndex(body: Uint8Array, boxEnd: number): Generator<IndexReference> {
  const fields = new ByteCursor(body, 'The MP4 box sidx');
  const [version, _flags, _trackId, timescale] = [fields.u8(), fields.u24(), fields.u32(), fields.u32()];
  const readWide = (): number => (version === 1 ? fields.u64() : fields.u32());
  let ticks = readWide();
  let byteOffset = boxEnd + readWide();
  fields.skip(2); // Reserved.
  for (let left = Math.min(fields.u16(), Math.floor(fields.remainingBytes / REFERENCE_BYTES)); left > 0; left--) {
    const [size, durationTicks, _accessPoint] = [fields.u32(), fields.u32(), fields.u32()];
    const byteCount = size % IS_INDEX;
    const isIndex = size >= IS_INDEX;
    yield { byteOffset, byteCount, startSeconds: ticks / timescale, seconds: durationTicks / timescale, isIndex };
    byteOffset += byteCount;
    ticks += durationTicks;
  }
}
