// Finds what look like packet headers. Audio data can look like one too, so none is taken on trust.
import { viewOf } from '../../codec-core/bytes.js';
import { type FlacFrameHeader, parseFlacFrameHeader } from '../../codec-core/codecs/flac.js';

/** A header that passes its CRC-8. */
export interface Mark {
  readonly byteOffset: number;
  readonly header: FlacFrameHeader;
}

/** The first index from `start` at which a sync code may lie within four bytes, or one too near `end` to tell. */
function skipToSyncCode(view: DataView, start: number, end: number): number {
  let index = start;
  for (const last = end - 5; index <= last; index += 4) {
    // Each byte of this is 0 where 0xFF is followed by 0xF8 or 0xF9.
    const mismatch = ~view.getInt32(index, true) | ((view.getInt32(index + 1, true) | 0x01010101) ^ 0xf9f9f9f9);
    if (((mismatch - 0x01010101) & ~mismatch & 0x80808080) !== 0) break;
  }
  return index;
}

/** Searches bytes that begin at `baseOffset` in the file. */
export class MarkFinder {
  private readonly view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly baseOffset: number,
  ) {
    this.view = viewOf(bytes);
  }

  /** The first mark that begins at or after `fromOffset` and before `toOffset`. */
  find(fromOffset: number, toOffset: number): Mark | undefined {
    const { bytes, baseOffset } = this;
    const end = Math.min(toOffset - baseOffset, bytes.length);
    for (let index = fromOffset - baseOffset; index < end; ) {
      index = skipToSyncCode(this.view, index, end);
      for (const stop = Math.min(index + 4, end); index < stop; index++) {
        const header = parseFlacFrameHeader(bytes, index);
        if (header) return { byteOffset: baseOffset + index, header };
      }
    }
    return undefined;
  }
}

/** Whether `next` is numbered as the packet after `header`. Early variable-size streams count frames unannounced. */
export function follows(header: FlacFrameHeader, next: FlacFrameHeader): boolean {
  const step = next.codedNumber - header.codedNumber;
  if (next.variableBlockSize !== header.variableBlockSize) return false;
  return step === header.frameCount || (step === 1 && !header.variableBlockSize);
}
