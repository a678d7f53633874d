import { NO_BYTES } from '../../bytes.js';
import { vorbisChannelOrder } from '../../channel-layout.js';
import { damaged } from '../../errors.js';
import type { CodecDescription, CodecDescriptor, FrameCounter, PacketTiming } from '../descriptor.js';
import {
  isVorbisSetup,
  joinVorbisHeaders,
  parseVorbisIdentification,
  splitVorbisHeaders,
  VORBIS_SIGNATURE_BYTES,
} from './headers.js';
import { bitsFor, readLongBlockModes } from './modes.js';

export const VORBIS: CodecDescriptor = {
  mime: 'audio/vorbis',
  describe: ({ codecConfig = NO_BYTES }) => describeVorbis(codecConfig),
  timing: ({ format }) => vorbisTiming(format.codecConfig ?? NO_BYTES),
  preRoll: () => ({ packetCount: 1, firstPacketYieldsNothing: true }),
  encryptionHidesPositions: true,
};

export function describeVorbis(lacedHeaders: Uint8Array): CodecDescription {
  const { identification, setup } = splitVorbisHeaders(lacedHeaders);
  const { sampleRate, channelCount, nominalBitrate } = parseVorbisIdentification(identification);
  const format = {
    sampleRate,
    channelCount,
    channelLayout: vorbisChannelOrder(channelCount).layout,
    codecConfig: joinVorbisHeaders(identification, setup),
    ...(nominalBitrate > 0 && { bitrate: nominalBitrate }),
  };
  return { descriptor: VORBIS, codec: 'vorbis', mime: VORBIS.mime, format };
}

function vorbisTiming(lacedHeaders: Uint8Array): PacketTiming {
  const { identification, setup } = splitVorbisHeaders(lacedHeaders);
  const { channelCount, shortBlockFrames, longBlockFrames } = parseVorbisIdentification(identification);
  if (!isVorbisSetup(setup)) throw damaged('The Vorbis setup header is missing');
  const blockFramesByMode = readLongBlockModes(setup.subarray(VORBIS_SIGNATURE_BYTES), channelCount).map((isLong) =>
    isLong ? longBlockFrames : shortBlockFrames,
  );
  const lappedFrames = [shortBlockFrames / 2, (shortBlockFrames + longBlockFrames) / 4, longBlockFrames / 2];
  return {
    createCounter: () => createCounter(blockFramesByMode),
    granuleFrames: shortBlockFrames / 4,
    lappedFrames,
    nearestFrames: (stated) =>
      lappedFrames.reduce((best, frames) => (Math.abs(frames - stated) < Math.abs(best - stated) ? frames : best)),
  };
}

/** A packet yields a quarter of its block and a quarter of the one before; the first yields nothing. */
function createCounter(blockFramesByMode: readonly number[]): FrameCounter {
  const modeMask = (1 << bitsFor(blockFramesByMode.length - 1)) - 1;
  let previousBlockFrames = 0;
  return {
    count(packet) {
      const isAudio = packet.length > 0 && (packet[0] & 1) === 0;
      const blockFrames = blockFramesByMode[(packet[0] >> 1) & modeMask];
      if (!isAudio || blockFrames === undefined) return undefined;
      const frameCount = previousBlockFrames && (previousBlockFrames + blockFrames) / 4;
      previousBlockFrames = blockFrames;
      return frameCount;
    },
  };
}
