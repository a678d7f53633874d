// Finds what look like packet headers. Audio data can look like one too, so none is taken on trust.

import { indexOfPair } from '#containers/formats/flac/byte-pair';
import { type FlacFrameHeader, parseFlacFrameHeader } from '../../../codec-core/codecs/flac/headers.js';

/** A header that passes its CRC-8. */
export interface Mark {
  readonly byteOffset: number;
  readonly header: FlacFrameHeader;
}

const SYNC_CODES = { fixed: Uint8Array.of(0xff, 0xf8), variable: Uint8Array.of(0xff, 0xf9) };

/** Searches bytes that begin at `baseOffset` in the file. */
export class MarkFinder {
  constructor(
    private readonly bytes: Uint8Array,
    private readonly baseOffset: number,
  ) {}

  /** The first mark that begins at or after `fromOffset` and before `toOffset`. */
  find(fromOffset: number, toOffset: number): Mark | undefined {
    const starts = this.bytes.subarray(0, toOffset - this.baseOffset);
    return this.search(fromOffset, (index) => starts.indexOf(0xff, index));
  }

  /** Faster than `find`, since it looks only for the sync code that a successor of `header` has. */
  findLike(header: FlacFrameHeader, fromOffset: number, toOffset: number): Mark | undefined {
    const syncCode = header.variableBlockSize ? SYNC_CODES.variable : SYNC_CODES.fixed;
    const pairs = this.bytes.subarray(0, toOffset - this.baseOffset + 1);
    return this.search(fromOffset, (index) => indexOfPair(pairs, syncCode, index));
  }

  private search(fromOffset: number, nextFrom: (index: number) => number): Mark | undefined {
    const { bytes, baseOffset } = this;
    for (let index = nextFrom(fromOffset - baseOffset); index >= 0; index = nextFrom(index + 1)) {
      const header = parseFlacFrameHeader(bytes, index);
      if (header) return { byteOffset: baseOffset + index, header };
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
