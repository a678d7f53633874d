import type { PcmBlock } from '../../codec-core/decoder.js';
import { bytesPerSample, isPlanar, SAMPLE_FORMATS, type SampleFormat, sampleTypeOf } from '../../codec-core/format.js';
import { integerBitsOf, loadSampleKernel, type SampleKernel } from './sample-kernel.js';

/** Looked up once, to keep string work out of each write. */
const TRAITS = Object.fromEntries(
  SAMPLE_FORMATS.map((format) => [
    format,
    { sampleBytes: bytesPerSample(format), planar: isPlanar(format), float: sampleTypeOf(format) === 'f32' },
  ]),
);

/** Stores decoded audio in a sample format. Integers widen exactly, narrowing rounds and clamps, floats are finite. */
export class SampleWriter {
  constructor(private readonly kernel: SampleKernel) {}

  /** In a planar format, channel c goes to `byteOffset + c * planeStrideBytes`. */
  write(
    block: PcmBlock,
    startFrame: number,
    frameCount: number,
    format: SampleFormat,
    target: Uint8Array,
    byteOffset: number,
    planeStrideBytes: number,
  ): void {
    const { kernel } = this;
    const { channelCount } = block;
    const { sampleBytes, planar, float } = TRAITS[format];
    const integerBits = integerBitsOf(block);
    const capacityFrames = kernel.capacityFrames(channelCount);
    const planeCount = planar ? channelCount : 1;
    const frameBytes = planar ? sampleBytes : sampleBytes * channelCount;

    for (let doneFrames = 0; doneFrames < frameCount; doneFrames += capacityFrames) {
      const pieceFrames = Math.min(capacityFrames, frameCount - doneFrames);
      const planeFrames = kernel.copyIn(block, startFrame + doneFrames, pieceFrames);
      const sampleCount = planeFrames * channelCount;
      if (float) kernel.toFloats(sampleCount, integerBits);
      else kernel.toIntegers(sampleCount, integerBits, sampleBytes * 8);

      let area = kernel.inputArea;
      if (planeCount < channelCount) {
        area = kernel.outputArea;
        kernel.exports.interleave(kernel.inputArea, planeFrames, channelCount, area);
      }
      kernel.exports.pack(area, sampleCount, sampleBytes);

      for (let plane = 0; plane < planeCount; plane++) {
        const start = area + plane * planeFrames * frameBytes;
        const packed = kernel.bytes.subarray(start, start + pieceFrames * frameBytes);
        target.set(packed, byteOffset + plane * planeStrideBytes + doneFrames * frameBytes);
      }
    }
  }
}

export async function loadSampleWriter(): Promise<SampleWriter> {
  return new SampleWriter(await loadSampleKernel());
}
