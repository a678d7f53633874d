import { LANE_BYTES, sampleKernel } from './sample-kernel.js';

/** Takes interleaved stereo apart, several times as fast as a loop in JavaScript. */
export class StereoSplitter {
  /** Where `split` puts its result. All decoders of a thread share them, so they hold only until the next call. */
  readonly channels: Float32Array[];

  private readonly kernel = sampleKernel();

  constructor() {
    const { kernel } = this;
    const capacityFrames = kernel.capacityFrames(2);
    const left = kernel.exports.SPLIT_AREA.value / LANE_BYTES;
    this.channels = [left, left + capacityFrames].map((start) => kernel.floats.subarray(start, start + capacityFrames));
  }

  /** No more frames than `channels` hold. */
  split(interleaved: Float32Array, frameCount: number): void {
    const { kernel, channels } = this;
    kernel.floats.set(interleaved.subarray(0, 2 * frameCount), kernel.inputArea / LANE_BYTES);
    kernel.exports.splitPair(kernel.inputArea, frameCount, channels[0].byteOffset, channels[1].byteOffset);
  }
}
