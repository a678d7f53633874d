import { ByteCursor } from '../../byte-cursor.js';
import { hasText } from '../../bytes.js';
import { vorbisChannelOrder } from '../../channel-layout.js';
import { damaged, unsupported } from '../../errors.js';

/** Pre-skip, granule positions and packet lengths count frames at this rate, whatever the encoder was given. */
export const OPUS_SAMPLE_RATE = 48_000;

/** 2.5 ms and 120 ms. */
export const OPUS_MIN_PACKET_FRAMES = 120;
export const OPUS_MAX_PACKET_FRAMES = 5760;

/** The entry of a channel mapping that stands for silence. */
const OPUS_SILENT_CHANNEL = 255;

/** The identification header: RFC 7845 section 5.1. */
export interface OpusHead {
  readonly channelCount: number;
  readonly preSkipFrames: number;
  /** Informative only. */
  readonly inputSampleRate: number;
  /** In 1/256 dB: scale the output by 10^(outputGain / 5120). */
  readonly outputGain: number;
  readonly mappingFamily: number;
  readonly streamCount: number;
  /** How many of the streams are stereo. */
  readonly coupledStreamCount: number;
  /** For each channel, in the header's own order, the decoded channel that it plays. */
  readonly channelMapping: readonly number[];
}

const MAPPING_FAMILY = { monoOrStereo: 0, vorbis: 1, ambisonicMatrix: 3 } as const;

export function isOpusHead(packet: Uint8Array): boolean {
  return hasText(packet, 0, 'OpusHead');
}

export function parseOpusHead(bytes: Uint8Array): OpusHead {
  if (!isOpusHead(bytes)) throw damaged('The Opus header does not begin with "OpusHead"');
  const cursor = new ByteCursor(bytes, 'The Opus header', true);
  cursor.skip('OpusHead'.length);
  const version = cursor.u8();
  if (version >> 4 !== 0) throw unsupported(`Version ${version} of the Opus header is not supported`);
  const fields = {
    channelCount: cursor.u8(),
    preSkipFrames: cursor.u16(),
    inputSampleRate: cursor.u32(),
    outputGain: cursor.i16(),
    mappingFamily: cursor.u8(),
  };
  if (fields.channelCount === 0) throw damaged('The Opus header declares no channels');
  return { ...fields, ...readMapping(cursor, fields.mappingFamily, fields.channelCount) };
}

function readMapping(
  cursor: ByteCursor,
  family: number,
  channelCount: number,
): Pick<OpusHead, 'streamCount' | 'coupledStreamCount' | 'channelMapping'> {
  if (family === MAPPING_FAMILY.monoOrStereo) {
    if (channelCount > 2) throw damaged(`The Opus header has no mapping for its ${channelCount} channels`);
    return { streamCount: 1, coupledStreamCount: channelCount - 1, channelMapping: [0, 1].slice(0, channelCount) };
  }
  if (family === MAPPING_FAMILY.ambisonicMatrix) {
    throw unsupported('Opus with a demixing matrix (mapping family 3) is not supported');
  }
  const streamCount = cursor.u8();
  const coupledStreamCount = cursor.u8();
  const channelMapping = [...cursor.bytes(channelCount)];
  const decodedChannelCount = streamCount + coupledStreamCount;
  if (streamCount === 0 || coupledStreamCount > streamCount || decodedChannelCount > 255) {
    throw damaged(`The Opus header declares ${streamCount} streams, ${coupledStreamCount} of them stereo`);
  }
  if (channelMapping.some((channel) => channel >= decodedChannelCount && channel !== OPUS_SILENT_CHANNEL)) {
    throw damaged('The Opus header maps a channel that no stream holds');
  }
  return { streamCount, coupledStreamCount, channelMapping };
}

/** The speakers, and for each channel in WAV order its index in the header's order. */
export function opusChannelOrder(head: OpusHead): { layout: number; sourceChannels: number[] } {
  if (head.mappingFamily <= MAPPING_FAMILY.vorbis) return vorbisChannelOrder(head.channelCount);
  return { layout: 0, sourceChannels: head.channelMapping.map((_, index) => index) };
}

/** For a file that has no header: version 1, and nothing but the number of channels. */
export function plainOpusHead(channelCount: number): Uint8Array {
  return Uint8Array.of(...new TextEncoder().encode('OpusHead'), 1, Math.min(channelCount, 255), ...new Uint8Array(9));
}

/** For a file that has no header, but says how its channels are coded. */
export function mappedOpusHead(
  head: Pick<OpusHead, 'mappingFamily' | 'streamCount' | 'coupledStreamCount' | 'channelMapping'>,
): Uint8Array {
  const { mappingFamily, streamCount, coupledStreamCount, channelMapping } = head;
  const upToFamily = plainOpusHead(channelMapping.length).subarray(0, -1);
  return Uint8Array.of(...upToFamily, mappingFamily, streamCount, coupledStreamCount, ...channelMapping);
}

const SILK_FRAMES = [480, 960, 1920, 2880];
const HYBRID_FRAMES = [480, 960];
const CELT_FRAMES = [120, 240, 480, 960];

/** The length of one coded frame in each configuration: RFC 6716 table 2. */
const FRAMES_BY_CONFIGURATION = [
  ...[SILK_FRAMES, SILK_FRAMES, SILK_FRAMES],
  ...[HYBRID_FRAMES, HYBRID_FRAMES],
  ...[CELT_FRAMES, CELT_FRAMES, CELT_FRAMES, CELT_FRAMES],
].flat();

/** A packet's frames at 48 kHz, going by its table of contents (RFC 6716 section 3.1); undefined if that is illegal. */
export function opusPacketFrames(packet: Uint8Array): number | undefined {
  const countCode = packet[0] & 3;
  if (packet.length < (countCode === 3 ? 2 : 1)) return undefined;
  const codedFrameCount = countCode === 3 ? packet[1] & 0x3f : Math.min(countCode + 1, 2);
  const frameCount = codedFrameCount * FRAMES_BY_CONFIGURATION[packet[0] >> 3];
  return frameCount > 0 && frameCount <= OPUS_MAX_PACKET_FRAMES ? frameCount : undefined;
}
