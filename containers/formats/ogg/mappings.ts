// How each codec is carried in Ogg: RFC 7845, Vorbis I appendix A, and RFC 9639 section 10.1.

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { concatBytes, hasText, NO_BYTES } from '../../../codec-core/bytes.js';
import {
  type CodecDescription,
  describeUnsupported,
  type PacketTiming,
  timingOf,
} from '../../../codec-core/codecs/descriptor.js';
import { FlacBlockType } from '../../../codec-core/codecs/flac/headers.js';
import { describeFlac } from '../../../codec-core/codecs/flac/index.js';
import { isOpusHead, OPUS_MIN_PACKET_FRAMES } from '../../../codec-core/codecs/opus/headers.js';
import { describeOpus } from '../../../codec-core/codecs/opus/index.js';
import { isVorbisIdentification, isVorbisSetup, joinVorbisHeaders } from '../../../codec-core/codecs/vorbis/headers.js';
import { describeVorbis } from '../../../codec-core/codecs/vorbis/index.js';
import { damaged } from '../../../codec-core/errors.js';

/** What a stream's headers say. */
export interface StreamSetup extends PacketTiming {
  readonly description: CodecDescription;
  /** Every packet's length is a multiple of this. */
  readonly gridFrames: number;
}

function setupOf(description: CodecDescription, gridFrames = 1): StreamSetup {
  const timing = timingOf(description);
  return { ...timing, description, gridFrames: timing.granuleFrames ?? gridFrames };
}

export interface Mapping {
  /** Whether granule positions may cut frames from the first page, and from the last. */
  readonly trimsStart: boolean;
  readonly trimsEnd: boolean;
  /** Headers are told by their content and not by their number, so that losing one loses no audio. */
  isAudio(packetStart: Uint8Array): boolean;
  /** The one header, beside the first, that `readSetup` needs. */
  isSecondHeader(packetStart: Uint8Array): boolean;
  /** The Vorbis comments, if this header holds them. */
  commentsIn(packet: Uint8Array): Uint8Array | undefined;
  readSetup(firstHeader: Uint8Array, secondHeader: Uint8Array | undefined): StreamSetup;
}

const after =
  (signature: string) =>
  (packet: Uint8Array): Uint8Array | undefined =>
    hasText(packet, 0, signature) ? packet.subarray(signature.length) : undefined;

const OPUS_MAPPING: Mapping = {
  trimsStart: false,
  trimsEnd: true,
  isAudio: (packet) => !hasText(packet, 0, 'OpusTags') && !isOpusHead(packet),
  isSecondHeader: () => false,
  commentsIn: after('OpusTags'),
  readSetup: (head) => setupOf(describeOpus(head), OPUS_MIN_PACKET_FRAMES),
};

const VORBIS_MAPPING: Mapping = {
  trimsStart: true,
  trimsEnd: true,
  // An empty packet is legal, and stands for nothing.
  isAudio: (packet) => packet.length > 0 && !((packet[0] & 1) === 1 && hasText(packet, 1, 'vorbis')),
  isSecondHeader: isVorbisSetup,
  commentsIn: after('\x03vorbis'),
  readSetup(identification, setup) {
    if (!setup) throw damaged('The Vorbis setup header is missing or damaged');
    return setupOf(describeVorbis(joinVorbisHeaders(identification, setup)));
  },
};

/** The signature, the mapping's version and the number of headers come before `fLaC`. */
const FLAC_PREFIX_BYTES = 9;
const FLAC_BLOCK_HEADER_BYTES = 4;

const FLAC_MAPPING: Mapping = {
  trimsStart: false,
  trimsEnd: false,
  isAudio: (packet) => packet[0] === 0xff,
  isSecondHeader: (packet) => (packet[0] & 0x7f) === FlacBlockType.vorbisComment,
  commentsIn: (packet) => (FLAC_MAPPING.isSecondHeader(packet) ? packet.subarray(FLAC_BLOCK_HEADER_BYTES) : undefined),
  readSetup: (head, comments = NO_BYTES) =>
    setupOf(describeFlac(concatBytes([head.subarray(FLAC_PREFIX_BYTES), comments]))),
};

/** Whether a packet that begins so is of no use to decoding. */
export const isTags = (mapping: Mapping, packetStart: Uint8Array): boolean =>
  !mapping.isAudio(packetStart) && !mapping.isSecondHeader(packetStart);

export function mappingOf(firstHeader: Uint8Array): Mapping | undefined {
  if (isOpusHead(firstHeader)) return OPUS_MAPPING;
  if (isVorbisIdentification(firstHeader)) return VORBIS_MAPPING;
  return hasText(firstHeader, 0, '\x7fFLAC') ? FLAC_MAPPING : undefined;
}

const SPEEX_HEADER_BYTES = 80;
const OTHER_AUDIO = [
  ['CELT    ', 'celt'],
  ['PCM     ', 'ogg-pcm'],
  ['fLaC', 'early-ogg-flac'],
  ['\x01audio', 'ogm-audio'],
] as const;

/** Undefined for streams that are not audio: video, subtitles, Skeleton. */
export function describeOtherAudio(firstHeader: Uint8Array): CodecDescription | undefined {
  if (hasText(firstHeader, 0, 'Speex   ') && firstHeader.length >= SPEEX_HEADER_BYTES) {
    const cursor = new ByteCursor(firstHeader, 'The Speex header', true);
    cursor.skip(8 + 20 + 4 + 4); // The signature, two versions and the header's size.
    const [sampleRate, _mode, _modeVersion, channelCount] = [cursor.u32(), cursor.u32(), cursor.u32(), cursor.u32()];
    return describeUnsupported('speex', sampleRate, channelCount);
  }
  const known = OTHER_AUDIO.find(([signature]) => hasText(firstHeader, 0, signature));
  return known && describeUnsupported(known[1]);
}
