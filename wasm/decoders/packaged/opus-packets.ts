// What the Opus decoders share, whichever build of libopus they run.
import {
  OPUS_SAMPLE_RATE,
  type OpusHead,
  opusChannelOrder,
  opusPacketFrames,
  parseOpusHead,
} from '../../../codec-core/codecs/opus/headers.js';
import type { Decoder, PacketRun, PcmSink } from '../../../codec-core/decoder.js';
import { damaged } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { decodeJoined } from './joined-run.js';

/** RFC 7845 section 6. */
export const MAX_STREAM_BYTES = 61_440;

/** A table of contents for each length that libopus can conceal, longest first: RFC 6716 table 2. */
const EMPTY_PACKETS = [
  { toc: 31 << 3, durationMs: 20 },
  { toc: 30 << 3, durationMs: 10 },
  { toc: 29 << 3, durationMs: 5 },
  { toc: 28 << 3, durationMs: 2.5 },
] as const;

/** The stream's OpusHead, or what goes without saying for mono and stereo. */
export function opusHeadOf({ codecConfig, channelCount }: StreamFormat): OpusHead {
  if (codecConfig?.length) return parseOpusHead(codecConfig);
  if (channelCount > 2) throw damaged(`Opus with ${channelCount} channels cannot be decoded without its OpusHead`);
  return {
    channelCount,
    preSkipFrames: 0,
    inputSampleRate: OPUS_SAMPLE_RATE,
    outputGain: 0,
    mappingFamily: 0,
    streamCount: 1,
    coupledStreamCount: channelCount - 1,
    channelMapping: [0, 1].slice(0, channelCount),
  };
}

export abstract class OpusPacketDecoder implements Decoder {
  protected readonly gain: number;
  /** The header's mapping, reordered so that libopus puts out WAV order. */
  protected readonly wavOrderMapping: number[];
  protected readonly block;

  constructor(
    protected readonly head: OpusHead,
    sampleRate: number,
  ) {
    const { layout, sourceChannels } = opusChannelOrder(head);
    this.gain = 10 ** (head.outputGain / 5120);
    this.wavOrderMapping = sourceChannels.map((channel) => head.channelMapping[channel]);
    const channels: Float32Array[] = [];
    this.block = { sampleRate, channelCount: head.channelCount, channelLayout: layout, frameCount: 0, channels };
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    if (packet.length === 0) throw damaged('An Opus packet is empty');
    if (packet.length > MAX_STREAM_BYTES * this.head.streamCount)
      throw damaged(`An Opus packet has ${packet.length} bytes, which is too many`);
    if (!this.fillBlock(packet)) throw damaged('An Opus packet is malformed');
    output(this.block);
  }

  decodeRun(run: PacketRun, output: PcmSink): void {
    decodeJoined(this, run, output, this.block);
  }

  /**
   * Decodes packets without audio, which libopus takes as lost. The packages' own way, no packet at all, always
   * conceals 120 ms, so that what follows a short loss would fade in from silence.
   */
  conceal(frameCount: number, output: PcmSink): void {
    let framesLeft = frameCount;
    for (const { toc, durationMs } of EMPTY_PACKETS) {
      const packetFrames = (durationMs * this.block.sampleRate) / 1000;
      // Each stream but the last has a length, here 0, after its table of contents (RFC 6716 appendix B).
      const packet = Uint8Array.from({ length: 2 * this.head.streamCount - 1 }, (_, index) => (index % 2 ? 0 : toc));
      for (; framesLeft >= packetFrames; framesLeft -= packetFrames) this.decode(packet, output);
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    const frameCount = opusPacketFrames(packet);
    return frameCount && (frameCount * this.block.sampleRate) / OPUS_SAMPLE_RATE;
  }

  abstract reset(): void | Promise<void>;

  /** Decodes into `block`, with the gain. Returns false if libopus rejects the packet. */
  protected abstract fillBlock(packet: Uint8Array): boolean;
}
