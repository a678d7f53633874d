import binary from '#kernels/ape';
import { viewOf } from '../../codec-core/bytes.js';
import { defaultLayout } from '../../codec-core/channel-layout.js';
import { APE_PREFIX_BYTES, apeParametersOf } from '../../codec-core/codecs/ape/index.js';
import type { Decoder, PcmSink } from '../../codec-core/decoder.js';
import { damaged } from '../../codec-core/errors.js';
import type { AudioShape, StreamFormat } from '../../codec-core/format.js';
import { LIMITS } from '../../codec-core/limits.js';
import { kernelLoader } from '../kernel.js';
import { channelViews, type LosslessKernel, loadPacket, throwOnFault } from './lossless-kernel.js';

interface ApeKernel extends LosslessKernel {
  configure(version: number, level: number, bitsPerSample: number): void;
  decode(skipBytes: number, isWide: boolean): number;
}

/** A packet can hold half a minute, which comes out in blocks of this length. */
const BLOCK_FRAMES = 4608;

const loadKernel = kernelLoader<ApeKernel>(binary);

class ApeDecoder implements Decoder {
  /** Whether the last packet needed 64-bit sums. */
  private isWide = false;

  constructor(
    private readonly kernel: ApeKernel,
    private readonly shape: AudioShape,
    private readonly bitsPerSample: number,
  ) {}

  decode(packet: Uint8Array, output: PcmSink): void {
    const { kernel, shape, bitsPerSample } = this;
    const frameCount = this.countFrames(packet);
    if (frameCount === undefined) throw damaged('The APE packet does not begin with a possible frame count');
    const skipBytes = viewOf(packet).getUint32(4, true);
    if (skipBytes > 3) throw damaged(`The APE packet asks to skip ${skipBytes} bytes, but the most is 3`);
    loadPacket(kernel, packet.subarray(APE_PREFIX_BYTES), frameCount, shape.channelCount);
    throwOnFault(this.decodeEitherWay(skipBytes), 'APE');
    const whole = channelViews(kernel, shape.channelCount, frameCount);
    for (let start = 0; start < frameCount; start += BLOCK_FRAMES) {
      const channels = whole.map((samples) => samples.subarray(start, start + BLOCK_FRAMES));
      output({ ...shape, frameCount: channels[0].length, channels, bitsPerSample });
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    const frameCount = packet.length >= APE_PREFIX_BYTES ? viewOf(packet).getUint32(0, true) : 0;
    return frameCount > 0 && frameCount * this.shape.channelCount <= LIMITS.packetSamples ? frameCount : undefined;
  }

  reset(): void {
    this.isWide = false;
  }

  /** Encoders differ on whether sums wrap in loud 24-bit audio, and only the CRC tells which kind wrote a file. */
  private decodeEitherWay(skipBytes: number): number {
    const fault = this.kernel.decode(skipBytes, this.isWide);
    if (fault === 0 || this.bitsPerSample !== 24 || this.kernel.decode(skipBytes, !this.isWide) !== 0) return fault;
    this.isWide = !this.isWide;
    return 0;
  }
}

export function createDecoder(format: StreamFormat): Decoder {
  const { version, level, bitsPerSample } = apeParametersOf(format);
  const { sampleRate, channelCount } = format;
  const kernel = loadKernel();
  kernel.configure(version, level, bitsPerSample);
  return new ApeDecoder(
    kernel,
    { sampleRate, channelCount, channelLayout: defaultLayout(channelCount) },
    bitsPerSample,
  );
}
