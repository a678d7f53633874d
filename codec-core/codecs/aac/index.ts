import { latin1, NO_BYTES, sameBytes } from '../../bytes.js';
import { defaultLayout, toWavOrder } from '../../channel-layout.js';
import type { AudioShape } from '../../format.js';
import {
  type CodecDescription,
  type CodecDescriptor,
  describeUnsupported,
  NEVER_EXACT,
  type Refinement,
  withShape,
} from '../descriptor.js';
import type { FrameFormat, FrameSyntax } from '../frame-syntax.js';
import { type AudioSpecificConfig, aacProfile, ObjectType, plainAacConfig, readAacConfig } from './config.js';
import {
  ADTS_BLOCK_FRAMES,
  ADTS_HEADER_BYTES,
  adtsBlockCount,
  adtsFrameBytes,
  adtsToAudioSpecificConfig,
  type LatmConfig,
  LatmUnwrapper,
  LOAS_HEADER_BYTES,
  loasFrameBytes,
  parseAdtsHeader,
} from './transport.js';

/** Codecs other than AAC that an AudioSpecificConfig can announce. */
const OTHER_CODECS: Readonly<Record<number, string>> = {
  7: 'twinvq',
  8: 'celp',
  9: 'hvxc',
  21: 'twinvq',
  24: 'celp',
  25: 'hvxc',
  32: 'mp1',
  33: 'mp2',
  34: 'mp3',
  35: 'dst',
  36: 'als',
  37: 'sls',
  38: 'sls',
};

/** At this rate or less, AAC that calls itself LC may hold SBR without saying so. */
const MAX_IMPLICIT_SBR_RATE = 24_000;
/** What the SBR filter banks delay the signal by, in frames at the core's rate. */
const SBR_DELAY_CORE_FRAMES = 481;
/** The delays of an encoder's own stages are all multiples of this many core frames. */
const ENCODER_DELAY_STEP = 64;

const SIGNATURE_BYTES = 32;

export const AAC: CodecDescriptor = {
  mime: 'audio/mp4a-latm',
  describe: ({ sampleRate, channelCount, codecConfig }) =>
    describeAac(codecConfig?.length ? codecConfig : plainAacConfig(sampleRate, channelCount)),
  timing({ format }) {
    const config = readAacConfig(format.codecConfig ?? NO_BYTES);
    return {
      createCounter: () => ({ count: () => config.frameCount }),
      fixedFrames: config.frameCount,
      mayDoubleRate: format.sampleRate <= MAX_IMPLICIT_SBR_RATE,
      // FAAC puts its name in a fill element, and primes with one packet.
      signedPrimingFrames: (packet) =>
        latin1(packet.subarray(0, SIGNATURE_BYTES)).includes('libfaac') ? config.frameCount : 0,
      uncountedDelayFrames: (primingFrames) => uncountedSbrDelay(config, primingFrames),
    };
  },
  // One packet to overlap with, and one more for that one's window shape.
  preRoll: ({ profile, format }) =>
    profile === 'LC' && format.sampleRate > MAX_IMPLICIT_SBR_RATE ? { packetCount: 2 } : NEVER_EXACT,
  syntaxes: () => [adtsSyntax, loasSyntax],
  refine,
};

/** Describes the output as far as the config tells: the packets may yet reveal SBR or PS. */
export function describeAac(codecConfig: Uint8Array): CodecDescription {
  const config = readAacConfig(codecConfig);
  const { objectType, sampleRate, layout, ps } = config;
  const channelCount = ps ? 2 : layout.channelCount;
  const profile = aacProfile(config);
  if (!profile) {
    const codec = OTHER_CODECS[objectType] ?? `mpeg4-object-${objectType}`;
    // These layers are packed differently from plain MPEG audio, so they do not get its MIME type.
    return { ...describeUnsupported(codec, sampleRate, channelCount), mime: `audio/x-mpeg4-${objectType}` };
  }
  const channelLayout = ps ? defaultLayout(2) : toWavOrder(layout.speakers ?? []).layout;
  const format = { sampleRate, channelCount, channelLayout, codecConfig };
  return { descriptor: AAC, codec: 'aac', profile, mime: AAC.mime, format, isProvisional: true };
}

function refine(stated: CodecDescription, shape: AudioShape, firstPosition: number): Refinement {
  const { sampleRate, channelCount } = shape;
  let { profile } = stated;
  if (profile === 'LC' && sampleRate === 2 * stated.format.sampleRate) profile = 'HE';
  if (profile === 'HE' && channelCount === 2 * stated.format.channelCount) profile = 'HEv2';
  const description = { ...withShape(stated, shape), profile };
  // SBR counts its noise from the first packet, and parametric stereo shows only at the next header.
  const decoderFormat = profile?.startsWith('HE') ? { ...stated.format, channelCount, firstPosition } : stated.format;
  return { description, decoderFormat };
}

/**
 * Apple's encoders state a priming that leaves out the delay of the decoder's SBR stage, and Nero's one that includes
 * it. No flag tells them apart, but the number does: with that odd delay in it, it is no multiple of the usual step.
 */
function uncountedSbrDelay(config: AudioSpecificConfig, primingFrames: number): number {
  const framesPerCoreFrame = config.sampleRate / config.coreSampleRate;
  const isWholeSteps = primingFrames > 0 && (primingFrames / framesPerCoreFrame) % ENCODER_DELAY_STEP === 0;
  return config.sbr && config.objectType === ObjectType.lc && isWholeSteps
    ? SBR_DELAY_CORE_FRAMES * framesPerCoreFrame
    : 0;
}

/** Keeps the old description, and so the decoder, unless the config differs. */
function redescribe(codecConfig: Uint8Array, previous: FrameFormat | undefined): CodecDescription {
  const oldConfig = previous?.description.format.codecConfig;
  return oldConfig && sameBytes(oldConfig, codecConfig) ? previous.description : describeAac(codecConfig);
}

/** The profile, the rate and the channel configuration, made positive. */
const adtsFixedFields = (bytes: Uint8Array, byteOffset: number): number =>
  1 + (((bytes[byteOffset + 2] & 0xfd) << 2) | (bytes[byteOffset + 3] >> 6));

/** Its packets are whole ADTS frames. */
const adtsSyntax: FrameSyntax = {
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

const unwrapperFor = (format: FrameFormat | undefined): LatmUnwrapper =>
  new LatmUnwrapper(format?.state as LatmConfig | undefined);

/** Its packets are raw access units, so that they decode after a seek without waiting for the next config. */
const loasSyntax: FrameSyntax = {
  name: 'loas',
  headerBytes: LOAS_HEADER_BYTES,
  syncByte: 0x56,
  syncFrames: 3,
  streamKey: (bytes, byteOffset) => (loasFrameBytes(bytes, byteOffset) > 0 ? 1 : 0),
  frameBytes: (bytes, byteOffset) => loasFrameBytes(bytes, byteOffset),

  readFormat(bytes, byteOffset, previous) {
    const keepsConfig = bytes[byteOffset + LOAS_HEADER_BYTES] >= 0x80;
    if (keepsConfig) return previous;
    const latm = unwrapperFor(previous).readConfig(bytes.subarray(byteOffset));
    if (!latm || latm === previous?.state) return previous;
    const { sampleRate, frameCount } = readAacConfig(latm.audioSpecificConfig);
    const description = redescribe(latm.audioSpecificConfig, previous);
    if (description.codec === 'aac' && description.format.channelCount === 0) return undefined;
    return { description, sampleRate, frameCount: frameCount * latm.unitCount, state: latm };
  },

  unwrap: (frame, format) => unwrapperFor(format).unwrap(frame),
};
