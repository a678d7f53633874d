import binary from '#kernels/pcm';
import { concatBytes, copyOf, NO_BYTES } from '../../codec-core/bytes.js';
import { MU_LAW, PCM, pcmSampleBytes } from '../../codec-core/codecs/pcm/index.js';
import type { Decoder, DecoderContext, PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import { invalidValue } from '../../codec-core/errors.js';
import { PCM_ENCODINGS, type PcmEncoding, type StreamFormat } from '../../codec-core/format.js';
import { type KernelExports, kernelLoader } from '../kernel.js';
import { declaredShape, storedChannels } from './stored-order.js';

interface PcmKernel extends KernelExports {
  readonly AREA_SAMPLES: WebAssembly.Global;
  readonly INPUT_AREA: WebAssembly.Global;
  readonly OUTPUT_AREA: WebAssembly.Global;
  widenWords(sampleCount: number, sampleBytes: number, littleEndian: boolean, unsigned: boolean): void;
  narrowDoubles(sampleCount: number, littleEndian: boolean): void;
  widenG711(sampleCount: number, isMuLaw: boolean): void;
  splitChannels(frameCount: number, channelCount: number, planeFrames: number): void;
}

/** How samples are stored, and the kernel function that reads them. */
interface Coding {
  readonly sampleBytes: number;
  /** Of the decoded integers; undefined for floats. */
  readonly bitsPerSample: number | undefined;
  widen(kernel: PcmKernel, sampleCount: number): void;
}

const loadKernel = kernelLoader<PcmKernel>(binary);

function g711Coding(isMuLaw: boolean): Coding {
  return { sampleBytes: 1, bitsPerSample: 16, widen: (kernel, sampleCount) => kernel.widenG711(sampleCount, isMuLaw) };
}

function pcmCoding(encoding: PcmEncoding): Coding {
  const sampleBytes = pcmSampleBytes(encoding);
  const littleEndian = !encoding.endsWith('be');
  return {
    sampleBytes,
    bitsPerSample: encoding.startsWith('f') ? undefined : sampleBytes * 8,
    widen(kernel, sampleCount) {
      if (sampleBytes === 8) kernel.narrowDoubles(sampleCount, littleEndian);
      else kernel.widenWords(sampleCount, sampleBytes, littleEndian, encoding === 'u8');
    },
  };
}

function encodingOf({ pcmEncoding, bitsPerCodedSample = 16 }: StreamFormat): PcmEncoding {
  const name = pcmEncoding ?? (bitsPerCodedSample === 8 ? 'u8' : `s${bitsPerCodedSample}le`);
  const encoding = PCM_ENCODINGS.find((known) => known === name);
  if (encoding) return encoding;
  throw invalidValue(
    `PCM needs a bitsPerCodedSample of 8, 16, 24 or 32, or a pcmEncoding of ${PCM_ENCODINGS.join(', ')}`,
  );
}

/** Takes any number of bytes: a frame may be split between packets. */
class PcmDecoder implements Decoder {
  private readonly input: Uint8Array;
  private readonly block: Omit<PcmBlock, 'frameCount'>;
  private readonly frameBytes: number;
  private readonly planeFrames: number;
  private partialFrame: Uint8Array = NO_BYTES;

  constructor(
    private readonly kernel: PcmKernel,
    private readonly coding: Coding,
    format: StreamFormat,
  ) {
    // This kernel's memory never grows, so the views last.
    const { buffer } = kernel.memory;
    const { sampleBytes, bitsPerSample } = coding;
    this.frameBytes = sampleBytes * format.channelCount;
    this.planeFrames = Math.floor(kernel.AREA_SAMPLES.value / format.channelCount);
    this.input = new Uint8Array(buffer, kernel.INPUT_AREA.value);
    const offsets = storedChannels(format).map((channel) => kernel.OUTPUT_AREA.value + channel * this.planeFrames * 4);
    const channels = bitsPerSample
      ? offsets.map((byteOffset) => new Int32Array(buffer, byteOffset, this.planeFrames))
      : offsets.map((byteOffset) => new Float32Array(buffer, byteOffset, this.planeFrames));
    this.block = { ...declaredShape(format), channels, bitsPerSample };
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    const { kernel, frameBytes, planeFrames, block } = this;
    let rest = this.partialFrame.length > 0 ? concatBytes([this.partialFrame, packet]) : packet;
    while (rest.length >= frameBytes) {
      const frameCount = Math.min(Math.floor(rest.length / frameBytes), planeFrames);
      this.input.set(rest.subarray(0, frameCount * frameBytes));
      this.coding.widen(kernel, frameCount * block.channelCount);
      kernel.splitChannels(frameCount, block.channelCount, planeFrames);
      output({ ...block, frameCount });
      rest = rest.subarray(frameCount * frameBytes);
    }
    this.partialFrame = rest.length > 0 ? copyOf(rest) : NO_BYTES;
  }

  reset(): void {
    this.partialFrame = NO_BYTES;
  }
}

export function createDecoder(format: StreamFormat, { mime }: DecoderContext): Decoder {
  const coding = mime === PCM.mime ? pcmCoding(encodingOf(format)) : g711Coding(mime === MU_LAW.mime);
  return new PcmDecoder(loadKernel(), coding, format);
}
