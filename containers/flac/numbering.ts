import type { FlacFrameHeader } from '../../codec-core/codecs/flac.js';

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
