import type { PcmPiece } from '../pcm-batch.js';

/** Input times that leap further ahead than this mark a real gap. Less is rounding or jitter. */
const MIN_GAP_US = 100_000;

/** Gives output its times by counting frames from the first input's time, so that rounding never adds up. */
export class OutputClock {
  private originUs = 0;
  private frameCount = 0;
  private sampleRate = 0;
  /** How far the input's times were ahead of the count at the last packet; undefined while the clock is not set. */
  private leadUs: number | undefined;

  /** The time at which the next frame would play, or undefined before the first. */
  get nowUs(): number | undefined {
    return this.sampleRate ? Math.round(this.exactUs) : undefined;
  }

  private get exactUs(): number {
    return this.originUs + (this.frameCount * 1e6) / this.sampleRate;
  }

  /** Makes the next packet set the clock. */
  unset(): void {
    this.leadUs = undefined;
  }

  /** The time of the next piece. */
  stamp(piece: PcmPiece): number {
    const { sampleRate, timeUs: claimedUs } = piece;
    const isSet = this.leadUs !== undefined && claimedUs - this.exactUs - Math.max(this.leadUs, 0) < MIN_GAP_US;
    if (!isSet || sampleRate !== this.sampleRate) {
      this.originUs = isSet ? this.exactUs : claimedUs;
      this.frameCount = 0;
      this.sampleRate = sampleRate;
    }
    const { exactUs } = this;
    this.leadUs = claimedUs - exactUs;
    this.frameCount += piece.streamFrames;
    // Adding 0 turns -0 into 0.
    return Math.round(exactUs) + 0;
  }
}
