// What the codecs share whose streams are blocks of one size, and leave their rate and channels to the container.
import { defaultLayout } from '../channel-layout.js';
import { damaged } from '../errors.js';
import type { StreamFormat } from '../format.js';
import { checkLimit } from '../limits.js';
import { type CodecDescription, describeUnsupported, type PacketTiming, type PreRoll } from './descriptor.js';

export function checkedShape({ sampleRate, channelCount }: StreamFormat): StreamFormat {
  if (!(sampleRate >= 1)) throw damaged(`The file declares a sample rate of ${sampleRate}`);
  if (!(channelCount >= 1)) throw damaged('The file declares no channels');
  checkLimit('sampleRate', sampleRate, 'The sample rate');
  checkLimit('channelCount', channelCount, 'The number of channels');
  return { sampleRate: Math.round(sampleRate), channelCount, channelLayout: defaultLayout(channelCount) };
}

/** `framesOfBlock` tells what a block of so many bytes holds, be it whole or the stream's last. */
export function blockTiming(blockBytes: number, framesOfBlock: (byteCount: number) => number): PacketTiming {
  const frameCount = framesOfBlock(blockBytes);
  const framesIn = (byteCount: number): number =>
    Math.floor(byteCount / blockBytes) * frameCount + (frameCount > 1 ? framesOfBlock(byteCount % blockBytes) : 0);
  return {
    createCounter: () => ({ count: (packet) => framesIn(packet.length) || undefined }),
    block: { byteCount: blockBytes, frameCount, framesIn },
    granuleFrames: frameCount,
    keepsLength: frameCount === 1,
  };
}

/** The telephone codecs define one channel, and no way to interleave more. A guess at one would risk noise. */
export function monoOnly(description: CodecDescription): CodecDescription {
  const { sampleRate, channelCount } = description.format;
  if (channelCount === 1) return description;
  return describeUnsupported(`${channelCount}-channel-${description.codec}`, sampleRate, channelCount);
}

/**
 * For a decoder that forgets by leaking, sample by sample at whatever rate. After `frameCount` it has mostly joined the
 * unbroken decode bit for bit, but rounding can keep the two apart for ever.
 */
export function settlingPreRoll({ format }: CodecDescription, frameCount: number): Partial<PreRoll> {
  return { seconds: frameCount / format.sampleRate, converges: false };
}
