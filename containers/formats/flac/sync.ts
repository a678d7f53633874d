// Finds what look like packet headers. Audio data can look like one too, so none is taken on trust.

import { indexOfPair } from '#containers/formats/flac/byte-pair';
import {
  FLAC_MAX_FRAME_HEADER_BYTES,
  type FlacFrameHeader,
  parseFlacFrameHeader,
} from '../../../codec-core/codecs/flac/headers.js';
import type { Signature } from '../../shared/scan.js';

/** A header that passes its CRC-8. */
export interface Mark {
  readonly byteOffset: number;
  readonly header: FlacFrameHeader;
}

const SYNC_CODES = { fixed: Uint8Array.of(0xff, 0xf8), variable: Uint8Array.of(0xff, 0xf9) };

/** Any header at all. */
export const MARK_SIGNATURE: Signature = {
  firstByte: 0xff,
  matchBytes: FLAC_MAX_FRAME_HEADER_BYTES,
  mayBeShort: true,
  matches: (bytes, index) => parseFlacFrameHeader(bytes, index) !== undefined,
};

/**
 * The first mark from `fromOffset` and before `toOffset` that has the sync code of `header`, in bytes that begin at
 * `baseOffset` in the file. Every byte of the audio passes through here.
 */
export function findMarkLike(
  header: FlacFrameHeader,
  bytes: Uint8Array,
  baseOffset: number,
  fromOffset: number,
  toOffset: number,
): Mark | undefined {
  const syncCode = header.variableBlockSize ? SYNC_CODES.variable : SYNC_CODES.fixed;
  const pairs = bytes.subarray(0, toOffset - baseOffset + 1);
  for (
    let index = indexOfPair(pairs, syncCode, fromOffset - baseOffset);
    index >= 0;
    index = indexOfPair(pairs, syncCode, index + 1)
  ) {
    const found = parseFlacFrameHeader(bytes, index);
    if (found) return { byteOffset: baseOffset + index, header: found };
  }
  return undefined;
}

/** Whether `next` is numbered as the packet after `header`. Early variable-size streams count frames unannounced. */
export function follows(header: FlacFrameHeader, next: FlacFrameHeader): boolean {
  const step = next.codedNumber - header.codedNumber;
  if (next.variableBlockSize !== header.variableBlockSize) return false;
  return step === header.frameCount || (step === 1 && !header.variableBlockSize);
}

/** Turns the numbers in packet headers into positions. */
export class Numbering {
  constructor(
    /** 1 where headers count frames, else the block size. */
    private readonly framesPerStep: number,
    /** A stream that was cut from a longer one does not begin at 0. */
    private readonly firstNumber: number,
  ) {}

  positionOf(header: FlacFrameHeader): number {
    return (header.codedNumber - this.firstNumber) * this.framesPerStep;
  }

  endOf(header: FlacFrameHeader): number {
    return this.positionOf(header) + header.frameCount;
  }
}

/**
 * What one step of a header's number stands for, going by a packet and the one after it. STREAMINFO is asked last:
 * encoders disagree on what its block sizes mean.
 */
export function framesPerStep(
  header: FlacFrameHeader,
  next: FlacFrameHeader | undefined,
  maxBlockFrames: number,
): number {
  const step = next && next.codedNumber - header.codedNumber;
  if (header.variableBlockSize || step === header.frameCount) return 1;
  return step === 1 ? header.frameCount : Math.max(header.frameCount, maxBlockFrames);
}
