import binary from '#kernels/samples';
import type { PcmBlock } from '../../codec-core/decoder.js';
import { kernelLoader } from '../kernel.js';
import type { ResamplerExports } from './resampler-kernel.js';

export const LANE_BYTES = 4;
const VECTOR_LANES = 4;

interface SampleExports extends ResamplerExports {
  readonly AREA_SAMPLES: WebAssembly.Global;
  readonly INPUT_AREA: WebAssembly.Global;
  readonly OUTPUT_AREA: WebAssembly.Global;
  readonly SPLIT_AREA: WebAssembly.Global;
  makeFinite(samples: number, sampleCount: number): void;
  integersToFloats(samples: number, sampleCount: number, bits: number): void;
  floatsToIntegers(samples: number, sampleCount: number, bits: number): void;
  floatPairToShorts(planes: number, planeFrames: number, target: number): void;
  changeDepth(samples: number, sampleCount: number, fromBits: number, toBits: number): void;
  interleave(planes: number, planeFrames: number, channelCount: number, target: number): void;
  splitPair(interleaved: number, frameCount: number, left: number, right: number): void;
  pack(samples: number, sampleCount: number, sampleBytes: number): void;
  addCorrelations(
    target: number,
    length: number,
    source: number,
    lagCount: number,
    products: number,
    energies: number,
  ): void;
  addScaled(source: number, sampleCount: number, gain: number, target: number): void;
}

/** The depth of a block's integers, or nothing if it holds floats. */
export function integerBitsOf(block: PcmBlock): number | undefined {
  return block.channels[0] instanceof Int32Array ? (block.bitsPerSample ?? 32) : undefined;
}

/** The kernel that converts, mixes and packs samples, with its two work areas. Its memory never grows. */
export class SampleKernel {
  /** Byte addresses. */
  readonly inputArea: number;
  readonly outputArea: number;
  readonly bytes: Uint8Array;
  readonly floats: Float32Array;
  private readonly integers: Int32Array;
  private readonly areaSamples: number;

  constructor(readonly exports: SampleExports) {
    this.inputArea = exports.INPUT_AREA.value;
    this.outputArea = exports.OUTPUT_AREA.value;
    this.areaSamples = exports.AREA_SAMPLES.value;
    this.bytes = new Uint8Array(exports.memory.buffer);
    this.floats = new Float32Array(exports.memory.buffer);
    this.integers = new Int32Array(exports.memory.buffer);
  }

  /** The most frames that `copyIn` takes at once. */
  capacityFrames(channelCount: number): number {
    return Math.floor(this.areaSamples / channelCount / VECTOR_LANES) * VECTOR_LANES;
  }

  /** Copies frames into the input area, one channel after another. Returns how many frames apart the channels are. */
  copyIn({ channels, channelCount }: PcmBlock, startFrame: number, frameCount: number): number {
    const planeFrames = Math.ceil(frameCount / VECTOR_LANES) * VECTOR_LANES;
    const lanes = channels[0] instanceof Int32Array ? this.integers : this.floats;
    for (let channel = 0; channel < channelCount; channel++) {
      const samples = channels[channel];
      const wanted = samples.length === frameCount ? samples : samples.subarray(startFrame, startFrame + frameCount);
      lanes.set(wanted, this.inputArea / LANE_BYTES + channel * planeFrames);
    }
    return planeFrames;
  }

  /** Makes finite floats of the input area's samples, which are integers of `integerBits` or else floats. */
  toFloats(sampleCount: number, integerBits: number | undefined): void {
    if (integerBits) this.exports.integersToFloats(this.inputArea, sampleCount, integerBits);
    else this.exports.makeFinite(this.inputArea, sampleCount);
  }

  /** Makes integers of `toBits` of the input area's samples. */
  toIntegers(sampleCount: number, integerBits: number | undefined, toBits: number): void {
    if (integerBits) this.exports.changeDepth(this.inputArea, sampleCount, integerBits, toBits);
    else this.exports.floatsToIntegers(this.inputArea, sampleCount, toBits);
  }
}

const instantiate = kernelLoader<SampleExports>(binary);
let shared: SampleKernel | undefined;

/** The thread's one instance, which is made on first use. */
export function sampleKernel(): SampleKernel {
  shared ??= new SampleKernel(instantiate());
  return shared;
}
