// Ways to a frame in mid-stream that spare a seek the scan of all before it.
import { type FrameSyntax, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import type { ByteReader } from '../../byte-reader.js';
import { peekUntil } from '../scan.js';
import type { FrameSource } from './carrier.js';
import { PLAIN_PROOF, type Sync } from './detect.js';
import { confirmSync, Framer } from './framer.js';
import type { ScanCheckpoint } from './seek-index.js';

/** A frame, and what differs there from the last checkpoint that was counted. */
export interface Landing extends Partial<ScanCheckpoint> {
  readonly byteOffset: number;
  readonly position: number;
  /** Set if `byteOffset` counts in another source than the reader's own. */
  readonly source?: FrameSource;
}

/** A frame at or shortly before `seconds`. Undefined if the frames have to be counted on from `known`. */
export type FrameLocator = (seconds: number, known: ScanCheckpoint) => Promise<Landing | undefined>;

/** A claim of a steady pace is checked at the target and at this share of the way, since one fit may be chance. */
export const WITNESS_SHARE = 0.37;

/** How far padding can move a frame from where a constant bit rate puts it. */
const MAX_PADDING_BYTES = 2;
/** Several of any codec's largest frames. */
const MAX_PROVING_BYTES = 64 * 1024;

/** The offset of a frame of about `meanBytes` that lies where a constant bit rate puts one, if there is such a frame. */
export async function confirmFrameAt(
  source: FrameSource,
  { framing, streamKey }: Sync<FrameSyntax>,
  byteOffset: number,
  meanBytes: number,
): Promise<number | undefined> {
  const first = Math.round(byteOffset) - MAX_PADDING_BYTES;
  const provingBytes = Math.ceil((PLAIN_PROOF.frames + 1) * (meanBytes + 2 * MAX_PADDING_BYTES));
  if (!(first > 0 && Number.isSafeInteger(first) && provingBytes <= MAX_PROVING_BYTES)) return undefined;
  const bytes = await source.readerAt(first).peek(provingBytes);
  for (let index = 0; index <= 2 * MAX_PADDING_BYTES && bytes.length === provingBytes; index++) {
    const hasMeanSize = Math.abs(framing.frameBytes(bytes, index, streamKey) - meanBytes) <= MAX_PADDING_BYTES;
    if (hasMeanSize && confirmSync(framing, bytes, index, false, streamKey, PLAIN_PROOF) === 1) return first + index;
  }
  return undefined;
}

/** Moves `reader` to the next frame of the stream. False if none is near, or another stream comes first. */
export async function skipToFrame(reader: ByteReader, { framing, streamKey }: Sync<FrameSyntax>): Promise<boolean> {
  const framer = new Framer(framing, streamKey);
  framer.isInSync = false;
  let index = 0;
  const isFound = await peekUntil(reader, (bytes, atEnd) => {
    for (; index < Math.min(bytes.length, MAX_PROVING_BYTES); index += framer.byteCount) {
      const piece = framer.next(bytes, index, atEnd);
      if (piece === 'wait') return WAIT;
      if (piece === 'frame') return framer.streamKey === streamKey;
    }
    return atEnd || index >= MAX_PROVING_BYTES ? false : WAIT;
  });
  if (isFound) reader.skip(index);
  return isFound;
}
