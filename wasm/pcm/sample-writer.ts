import type { PcmBlock } from '../../codec-core/decoder.js';
import { bytesPerSample, isPlanar, type SampleFormat, sampleTypeOf } from '../../codec-core/format.js';
import { integerBitsOf, LANE_BYTES, sampleKernel } from './sample-kernel.js';

interface FormatTraits {
  readonly format: SampleFormat;
  readonly sampleBytes: number;
  readonly planar: boolean;
  readonly float: boolean;
}

function describe(format: SampleFormat): FormatTraits {
  return {
    format,
    sampleBytes: bytesPerSample(format),
    planar: isPlanar(format),
    float: sampleTypeOf(format) === 'f32',
  };
}

function copyPlanes(
  { channels, channelCount }: PcmBlock,
  startFrame: number,
  frameCount: number,
  target: Uint8Array,
  byteOffset: number,
  planeStrideBytes: number,
): void {
  for (let channel = 0; channel < channelCount; channel++) {
    const plane = new Float32Array(
      target.buffer,
      target.byteOffset + byteOffset + channel * planeStrideBytes,
      frameCount,
    );
    plane.set(channels[channel].subarray(startFrame, startFrame + frameCount));
  }
}

/** Stores decoded audio in a sample format. Integers widen exactly, narrowing rounds and clamps, floats are finite. */
export class SampleWriter {
  private traits = describe('s16');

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
    const { channelCount } = block;
    const traits = this.traitsOf(format);
    const { sampleBytes, planar } = traits;
    if (block.isFinite && traits.float && (planar || channelCount === 1)) {
      copyPlanes(block, startFrame, frameCount, target, byteOffset, planeStrideBytes);
      return;
    }
    const kernel = sampleKernel();
    const capacityFrames = kernel.capacityFrames(channelCount);
    const planeCount = planar ? channelCount : 1;
    const frameBytes = planar ? sampleBytes : sampleBytes * channelCount;

    for (let doneFrames = 0; doneFrames < frameCount; doneFrames += capacityFrames) {
      const pieceFrames = Math.min(capacityFrames, frameCount - doneFrames);
      const planeFrames = kernel.copyIn(block, startFrame + doneFrames, pieceFrames);
      const area = this.convert(planeFrames, block, traits);
      for (let plane = 0; plane < planeCount; plane++) {
        const start = area + plane * planeFrames * frameBytes;
        const packed = kernel.bytes.subarray(start, start + pieceFrames * frameBytes);
        target.set(packed, byteOffset + plane * planeStrideBytes + doneFrames * frameBytes);
      }
    }
  }

  /** Keeps string work out of each write. */
  private traitsOf(format: SampleFormat): FormatTraits {
    if (format !== this.traits.format) this.traits = describe(format);
    return this.traits;
  }

  /** Turns the planes in the input area into the format's bytes, and returns the area that holds those. */
  private convert(planeFrames: number, block: PcmBlock, traits: FormatTraits): number {
    const kernel = sampleKernel();
    const { exports, inputArea, outputArea } = kernel;
    const { channelCount } = block;
    const integerBits = integerBitsOf(block);
    if (traits.format === 's16' && channelCount === 2 && !integerBits) {
      exports.floatPairToShorts(inputArea, planeFrames, outputArea);
      return outputArea;
    }
    const sampleCount = planeFrames * channelCount;
    if (!traits.float) kernel.toIntegers(sampleCount, integerBits, traits.sampleBytes * 8);
    else if (!block.isFinite) kernel.toFloats(sampleCount, integerBits);
    const area = traits.planar || channelCount === 1 ? inputArea : outputArea;
    if (area === outputArea) exports.interleave(inputArea, planeFrames, channelCount, outputArea);
    if (traits.sampleBytes < LANE_BYTES) exports.pack(area, sampleCount, traits.sampleBytes);
    return area;
  }
}
