import type { PcmBlock } from '../../codec-core/decoder.js';
import { type AudioShape, shapeOf } from '../../codec-core/format.js';

const SILENCE = new Float32Array(8192);

/** For keeping a block past the call that lent it. */
export function copyBlock(block: PcmBlock, startFrame = 0, frameCount = block.frameCount): PcmBlock {
  const channels = block.channels.map((samples) => samples.slice(startFrame, startFrame + frameCount));
  return { ...block, frameCount, channels } as PcmBlock;
}

export function* silentBlocks(shape: AudioShape, frameCount: number): Generator<PcmBlock> {
  const channels = new Array<Float32Array>(shape.channelCount).fill(SILENCE);
  for (let leftFrames = frameCount; leftFrames > 0; leftFrames -= SILENCE.length) {
    yield { ...shapeOf(shape), channels, frameCount: Math.min(leftFrames, SILENCE.length) };
  }
}
