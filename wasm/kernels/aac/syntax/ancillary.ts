// The elements that carry no audio.

import { Bits } from '../../common/bits';
import { readEscapedCount } from './escaped-count';

const TAG_BITS = 4;

export function skipDataElement(): void {
  Bits.skip(TAG_BITS);
  const isAligned = Bits.flag();
  const byteCount = readEscapedCount(8);
  if (isAligned) Bits.alignToByte();
  Bits.skip(8 * byteCount);
}

/** Only its length matters here: the adapter reads the layout out of it. */
export function skipProgramConfig(): void {
  const profileAndRateBits = 6;
  Bits.skip(TAG_BITS + profileAndRateBits);
  const frontSideAndBackCount = Bits.read(4) + Bits.read(4) + Bits.read(4);
  const lfeAndDataCount = Bits.read(2) + Bits.read(3);
  const couplingCount = Bits.read(4);
  // The mono, stereo and matrix mixdowns.
  if (Bits.flag()) Bits.skip(TAG_BITS);
  if (Bits.flag()) Bits.skip(TAG_BITS);
  if (Bits.flag()) Bits.skip(3);
  Bits.skip((frontSideAndBackCount + couplingCount) * (1 + TAG_BITS) + lfeAndDataCount * TAG_BITS);
  Bits.alignToByte();
  const commentBytes = Bits.read(8);
  Bits.skip(8 * commentBytes);
}
