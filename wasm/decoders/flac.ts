import binary from '#kernels/flac';
import { defaultLayout } from '../../codec-core/channel-layout.js';
import { type FlacFrameHeader, parseFlacFrameHeader } from '../../codec-core/codecs/flac/headers.js';
import { describeFlac } from '../../codec-core/codecs/flac/index.js';
import type { Decoder, PcmSink } from '../../codec-core/decoder.js';
import { damaged } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { kernelLoader } from '../kernel.js';
import { channelViews, type LosslessKernel, loadPacket, throwOnFault } from './lossless-kernel.js';

interface FlacKernel extends LosslessKernel {
  decode(headerBytes: number, channelAssignment: number, bitsPerSample: number): number;
  consumedBytes(): number;
}

const loadKernel = kernelLoader<FlacKernel>(binary);

class FlacDecoder implements Decoder {
  constructor(
    private readonly kernel: FlacKernel,
    /** What holds wherever a packet's header does not say otherwise. */
    private readonly stream: StreamFormat,
  ) {}

  /** Bytes after the packet's CRC are ignored, unless they are more audio. */
  decode(packet: Uint8Array, output: PcmSink): void {
    const header = parseFlacFrameHeader(packet);
    if (!header) throw damaged('The FLAC packet does not begin with an intact frame header');
    const { kernel, stream } = this;
    const { frameCount, channelCount } = header;
    const bitsPerSample = this.bitDepthOf(header);
    loadPacket(kernel, packet, frameCount, channelCount);
    throwOnFault(kernel.decode(header.headerBytes, header.channelAssignment, bitsPerSample), 'FLAC');
    if (parseFlacFrameHeader(packet, kernel.consumedBytes())) {
      throw damaged('The FLAC packet holds more than one coded frame; push them one at a time');
    }
    const statedLayout = channelCount === stream.channelCount ? stream.channelLayout : undefined;
    output({
      sampleRate: header.sampleRate || stream.sampleRate,
      channelCount,
      channelLayout: statedLayout ?? defaultLayout(channelCount),
      frameCount,
      channels: channelViews(kernel, channelCount, frameCount),
      bitsPerSample,
    });
  }

  countFrames(packet: Uint8Array): number | undefined {
    return parseFlacFrameHeader(packet)?.frameCount;
  }

  reset(): void {
    // Packets are independent.
  }

  private bitDepthOf(header: FlacFrameHeader): number {
    const bitsPerSample = header.bitsPerSample || this.stream.bitsPerCodedSample;
    if (bitsPerSample && bitsPerSample >= 4 && bitsPerSample <= 32) return bitsPerSample;
    throw damaged('The FLAC packet leaves its bit depth to STREAMINFO; configure codecConfig or bitsPerCodedSample');
  }
}

/** STREAMINFO outranks the configured numbers, but a configured layout outranks the default one. */
function streamFormatOf(format: StreamFormat): StreamFormat {
  if (!format.codecConfig?.length) return format;
  const stated = describeFlac(format.codecConfig).format;
  const configuredLayout = stated.channelCount === format.channelCount ? format.channelLayout : undefined;
  return { ...stated, channelLayout: configuredLayout ?? stated.channelLayout };
}

export function createDecoder(format: StreamFormat): Decoder {
  const stream = streamFormatOf(format);
  return new FlacDecoder(loadKernel(), stream);
}
