import binary from '#kernels/alac';
import { NO_BYTES } from '../../codec-core/bytes.js';
import { alacChannelOrder, alacFrameCounter, parseAlacCookie } from '../../codec-core/codecs/alac/index.js';
import type { Decoder } from '../../codec-core/decoder.js';
import { damaged } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { kernelLoader } from '../kernel.js';
import { channelViews, type LosslessKernel, loadPacket, throwOnFault } from './lossless-kernel.js';

interface AlacKernel extends LosslessKernel {
  configure(
    framesPerPacket: number,
    bitsPerSample: number,
    adaptationRate: number,
    initialMean: number,
    maxParameter: number,
  ): void;
  decode(): number;
}

const loadKernel = kernelLoader<AlacKernel>(binary);

export function createDecoder(format: StreamFormat): Decoder {
  const config = format.codecConfig ?? NO_BYTES;
  const cookie = parseAlacCookie(config);
  const { channelCount, bitsPerSample } = cookie;
  const sampleRate = cookie.sampleRate || format.sampleRate;
  const { layout: channelLayout, sourceChannels } = alacChannelOrder(channelCount);
  const counter = alacFrameCounter(config);
  const kernel = loadKernel();
  kernel.configure(
    cookie.framesPerPacket,
    bitsPerSample,
    cookie.adaptationRate,
    cookie.initialMean,
    cookie.maxParameter,
  );

  return {
    decode(packet, output) {
      const frameCount = counter.count(packet);
      if (frameCount === undefined) throw damaged('The ALAC packet does not begin with an intact audio element');
      loadPacket(kernel, packet, frameCount, channelCount);
      throwOnFault(kernel.decode(), 'ALAC');
      const coded = channelViews(kernel, channelCount, frameCount);
      const channels = sourceChannels.map((channel) => coded[channel]);
      output({ sampleRate, channelCount, channelLayout, frameCount, channels, bitsPerSample });
    },
    // Only a file's last packet is short, so a packet with a damaged header is concealed at the full length.
    countFrames: (packet) => counter.count(packet) ?? cookie.framesPerPacket,
    reset() {
      // Packets are independent.
    },
  };
}
