/** The latest frames of a signal, addressed by their count from its start. */
export class FrameWindow {
  /** The count of the frame after the last. */
  end = 0;
  private channels: Float32Array[];
  /** The count of the frame at index 0. */
  private start = 0;
  private neededFrom = 0;

  constructor(channelCount: number) {
    this.channels = Array.from({ length: channelCount }, () => new Float32Array(0));
  }

  get channelCount(): number {
    return this.channels.length;
  }

  /** A view from `frame` on, which is valid until the next `extend`. */
  from(channel: number, frame: number): Float32Array {
    return this.channels[channel].subarray(frame - this.start, this.end - this.start);
  }

  /** Adds frames, for the caller to fill. */
  extend(frameCount: number): void {
    if (this.end + frameCount - this.start > this.channels[0].length) this.makeRoom(frameCount);
    this.end += frameCount;
  }

  forgetBefore(frame: number): void {
    this.neededFrom = Math.max(this.neededFrom, Math.min(frame, this.end));
  }

  private makeRoom(frameCount: number): void {
    const capacity = 2 * (this.end + frameCount - this.neededFrom);
    this.channels = this.channels.map((samples, channel) => {
      const roomy = samples.length < capacity ? new Float32Array(2 * capacity) : samples;
      roomy.set(this.from(channel, this.neededFrom));
      return roomy;
    });
    this.start = this.neededFrom;
  }
}
