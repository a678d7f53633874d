import type { PcmBlock } from '../../codec-core/decoder.js';
import type { MixMatrix } from './mix-matrix.js';
import { integerBitsOf, LANE_BYTES, type SampleKernel } from './sample-kernel.js';

/** Applies a matrix to blocks of any sample type, and gives finite floats. */
export class Mixer {
  private readonly outputs: Float32Array[];
  private readonly rows: { input: number; gain: number }[][];
  private readonly capacityFrames: number;

  constructor(
    private readonly kernel: SampleKernel,
    matrix: MixMatrix,
  ) {
    this.capacityFrames = Math.min(BLOCK_FRAMES, kernel.capacityFrames(matrix[0].length));
    this.outputs = matrix.map(() => new Float32Array(this.capacityFrames));
    this.rows = matrix.map((gains) => gains.flatMap((gain, input) => (gain ? [{ input, gain }] : [])));
  }

  process(block: PcmBlock, startFrame: number, frameCount: number, output: FloatSink): void {
    const { kernel, capacityFrames } = this;
    for (let doneFrames = 0; doneFrames < frameCount; doneFrames += capacityFrames) {
      const pieceFrames = Math.min(capacityFrames, frameCount - doneFrames);
      const planeFrames = kernel.copyIn(block, startFrame + doneFrames, pieceFrames);
      kernel.toFloats(planeFrames * block.channelCount, integerBitsOf(block));
      const sum = new Float32Array(kernel.floats.buffer, kernel.outputArea, pieceFrames);
      for (let channel = 0; channel < this.rows.length; channel++) {
        sum.fill(0);
        for (const { input, gain } of this.rows[channel]) {
          const plane = kernel.inputArea + input * planeFrames * LANE_BYTES;
          kernel.exports.addScaled(plane, pieceFrames, gain, kernel.outputArea);
        }
        // Copied out, because the sink may use the kernel too.
        this.outputs[channel].set(sum);
      }
      output(this.outputs, pieceFrames);
    }
  }
}

/** The most frames that the stages of a conversion hand on at once. */
export const BLOCK_FRAMES = 8192;

/** Takes the first `frameCount` samples of each channel, which are valid during the call only. */
export type FloatSink = (channels: readonly Float32Array[], frameCount: number) => void;
