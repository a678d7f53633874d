import { sameBytes } from '../../bytes.js';
import type { CodecDescription } from '../descriptor.js';
import type { FrameFormat, FrameSyntax } from '../frame-syntax.js';
import { describeAac, readAacConfig } from './config.js';
import {
  ADTS_BLOCK_FRAMES,
  ADTS_HEADER_BYTES,
  adtsBlockCount,
  adtsFrameBytes,
  adtsToAudioSpecificConfig,
  LatmUnwrapper,
  LOAS_HEADER_BYTES,
  loasFrameBytes,
  parseAdtsHeader,
} from './transport.js';

/** Keeps the old description, and so the decoder, unless the config differs. */
function redescribe(codecConfig: Uint8Array, previous: FrameFormat | undefined): CodecDescription {
  const oldConfig = previous?.description.format.codecConfig;
  return oldConfig && sameBytes(oldConfig, codecConfig) ? previous.description : describeAac(codecConfig);
}

/** The profile, the rate and the channel configuration, made positive. */
const adtsFixedFields = (bytes: Uint8Array, byteOffset: number): number =>
  1 + (((bytes[byteOffset + 2] & 0xfd) << 2) | (bytes[byteOffset + 3] >> 6));

/** Its packets are whole ADTS frames. */
export const adtsSyntax: FrameSyntax = {
  name: 'adts',
  headerBytes: ADTS_HEADER_BYTES,
  syncByte: 0xff,
  syncFrames: 2,
  streamKey: (bytes, byteOffset) => (adtsFrameBytes(bytes, byteOffset) > 0 ? adtsFixedFields(bytes, byteOffset) : 0),
  frameBytes: (bytes, byteOffset, streamKey) =>
    adtsFixedFields(bytes, byteOffset) === streamKey ? adtsFrameBytes(bytes, byteOffset) : 0,

  readFormat(bytes, byteOffset, previous) {
    const fingerprint = adtsFixedFields(bytes, byteOffset);
    const frameCount = ADTS_BLOCK_FRAMES * adtsBlockCount(bytes, byteOffset);
    if (previous?.fingerprint === fingerprint) {
      return previous.frameCount === frameCount ? previous : { ...previous, frameCount };
    }
    const frame = bytes.subarray(byteOffset);
    const header = parseAdtsHeader(frame);
    if (!header) return undefined;
    const description = describeAac(adtsToAudioSpecificConfig(header, frame));
    // Under channel configuration 0, nothing decodes before a program config element.
    if (description.format.channelCount === 0) return undefined;
    return { description, sampleRate: header.sampleRate, frameCount, fingerprint };
  },
};

/** Its packets are raw access units, so that they decode after a seek without waiting for the next config. */
export const loasSyntax: FrameSyntax = {
  name: 'loas',
  headerBytes: LOAS_HEADER_BYTES,
  syncByte: 0x56,
  syncFrames: 3,
  streamKey: (bytes, byteOffset) => (loasFrameBytes(bytes, byteOffset) > 0 ? 1 : 0),
  frameBytes: (bytes, byteOffset) => loasFrameBytes(bytes, byteOffset),

  readFormat(bytes, byteOffset, previous) {
    const keepsConfig = bytes[byteOffset + LOAS_HEADER_BYTES] >= 0x80;
    if (keepsConfig) return previous;
    const latm = new LatmUnwrapper(previous?.latm).readConfig(bytes.subarray(byteOffset));
    if (!latm || latm === previous?.latm) return previous;
    const { sampleRate, frameCount } = readAacConfig(latm.audioSpecificConfig);
    const description = redescribe(latm.audioSpecificConfig, previous);
    if (description.codec === 'aac' && description.format.channelCount === 0) return undefined;
    return { description, sampleRate, frameCount: frameCount * latm.unitCount, latm };
  },

  unwrap: (frame, format) => new LatmUnwrapper(format.latm).unwrap(frame),
};
