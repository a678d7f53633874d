import { copyOf, NO_BYTES } from '../../bytes.js';
import { roundTo } from '../../numbers.js';
import type { CodecDescription, CodecDescriptor, SlowMode } from '../descriptor.js';
import {
  OPUS_MAX_PACKET_FRAMES,
  OPUS_MIN_PACKET_FRAMES,
  OPUS_SAMPLE_RATE,
  opusChannelOrder,
  opusPacketFrames,
  parseOpusHead,
  plainOpusHead,
} from './headers.js';

/** 64 kbit/s. Encoders use SILK only below that. */
const MAX_SILK_BYTES_PER_FRAME = 8000 / OPUS_SAMPLE_RATE;

/**
 * SILK's integer filters amplify their own rounding, so two decoders agree only once a quiet moment has made them equal.
 * Speech has one within seconds. Going back this far still reads under 2% of an hour.
 */
const SILK: SlowMode = {
  maxSeconds: 30,
  // The top bit of a packet marks pure CELT, which also resets SILK. Of ciphertext, only the size can tell.
  isIn: ({ data, frameCount, cencInfo }) =>
    cencInfo ? data.length < frameCount * MAX_SILK_BYTES_PER_FRAME : !(data[0] & 0x80),
};

export const OPUS: CodecDescriptor = {
  mime: 'audio/opus',
  describe: ({ channelCount, codecConfig }) =>
    describeOpus(codecConfig?.length ? codecConfig : plainOpusHead(channelCount)),
  timing: ({ format }) => ({
    createCounter: () => ({ count: opusPacketFrames }),
    preSkipFrames: parseOpusHead(format.codecConfig ?? NO_BYTES).preSkipFrames,
    nearestFrames,
  }),
  // The 80 ms of RFC 7845 are enough for the ear, but not for an error under 2^-10.
  preRoll: () => ({ seconds: 0.5, slowMode: SILK }),
};

export function describeOpus(opusHead: Uint8Array): CodecDescription {
  const head = parseOpusHead(opusHead);
  const format = {
    sampleRate: OPUS_SAMPLE_RATE,
    channelCount: head.channelCount,
    channelLayout: opusChannelOrder(head).layout,
    codecConfig: copyOf(opusHead),
  };
  return { descriptor: OPUS, codec: 'opus', mime: OPUS.mime, format };
}

function nearestFrames(statedFrames: number, previousFrames: number): number {
  const frameCount = Math.max(roundTo(statedFrames, OPUS_MIN_PACKET_FRAMES), OPUS_MIN_PACKET_FRAMES);
  // Anything longer spans a hole.
  return frameCount <= OPUS_MAX_PACKET_FRAMES ? frameCount : previousFrames || OPUS_MAX_PACKET_FRAMES;
}
