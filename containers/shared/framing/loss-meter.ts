/** Layer I pads with four bytes, the other layers with one. */
const MAX_PADDING_BYTES = 4;
/** The weight of the newest frame in the mean. A variable bitrate is best guessed from nearby. */
const NEWEST_WEIGHT = 1 / 8;

/** Guesses how many frames a stretch of junk once was, from the sizes of the frames before it. */
export class LossMeter {
  /** 0 before the first frame. */
  meanFrameBytes = 0;
  /** 1 once the frames have differed by more than padding. A number, because the seek index stores it. */
  isVariable = 0;
  /** The bytes that no frame accounts for since the last good one. */
  junkBytes = 0;
  /** Whether the junk holds a frame that lacks its end. */
  hasCutFrame = false;
  private isBlank = true;
  /** By how much the last frame was larger than usual, if nothing vouched for its size. */
  private doubtfulBytes = 0;

  /** Zeros next to a tag or at the end are padding. */
  get hasOnlyPadding(): boolean {
    return this.isBlank;
  }

  addFrame(frameBytes: number, isVouchedFor: boolean): void {
    this.meanFrameBytes ||= frameBytes;
    const deviation = frameBytes - this.meanFrameBytes;
    this.doubtfulBytes = isVouchedFor ? 0 : deviation;
    if (!isVouchedFor) return;
    if (Math.abs(deviation) > MAX_PADDING_BYTES) this.isVariable = 1;
    this.meanFrameBytes += deviation * NEWEST_WEIGHT;
  }

  addJunk(junk: Uint8Array, isCutFrame: boolean): void {
    this.junkBytes += junk.length;
    this.hasCutFrame ||= isCutFrame;
    this.isBlank &&= !junk.some(Boolean);
  }

  clearJunk(): void {
    this.junkBytes = 0;
    this.hasCutFrame = false;
    this.isBlank = true;
  }

  /** `nextFrameBytes` is the size of the frame after the junk. */
  countLostFrames(nextFrameBytes: number): number {
    const meanBytes = this.meanFrameBytes || nextFrameBytes;
    const atLeast = this.hasCutFrame ? 1 : 0;
    if (this.isVariable || Math.abs(nextFrameBytes - meanBytes) > MAX_PADDING_BYTES) {
      // A size that damage made too small leaves the rest of its own frame as junk.
      const ownBytes = this.doubtfulBytes < -meanBytes / 2 ? -this.doubtfulBytes : 0;
      return Math.max(atLeast, Math.round((this.junkBytes - ownBytes) / ((3 * meanBytes + nextFrameBytes) / 4)));
    }
    // At a constant bitrate overwritten frames leave a whole multiple of their size. Anything else was put in.
    const lostBytes = this.junkBytes + this.doubtfulBytes;
    const count = Math.round(lostBytes / meanBytes);
    const isMultiple = Math.abs(lostBytes - count * meanBytes) <= MAX_PADDING_BYTES + count;
    return Math.max(atLeast, isMultiple ? count : 0);
  }
}
