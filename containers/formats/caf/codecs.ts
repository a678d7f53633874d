import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { NO_BYTES } from '../../../codec-core/bytes.js';
import { AAC } from '../../../codec-core/codecs/aac/index.js';
import { ALAC } from '../../../codec-core/codecs/alac/index.js';
import { AMR_NB, AMR_WB } from '../../../codec-core/codecs/amr/index.js';
import {
  type CodecDescription,
  type CodecDescriptor,
  describeUnsupported,
} from '../../../codec-core/codecs/descriptor.js';
import { FLAC } from '../../../codec-core/codecs/flac/index.js';
import { MP1, MP2, MP3 } from '../../../codec-core/codecs/mpeg/index.js';
import { isOpusHead } from '../../../codec-core/codecs/opus/headers.js';
import { OPUS } from '../../../codec-core/codecs/opus/index.js';
import { describePcm, findPcmEncoding, IMA_ADPCM, MS_ADPCM } from '../../../codec-core/codecs/pcm/index.js';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import { describeAppleCodec } from '../../shared/codec-tags/apple.js';
import { parseStreamDescriptor } from '../../shared/codec-tags/mpeg4.js';
import type { PacketShape } from './packet-table.js';

/** The `desc` chunk. */
export interface AudioDescription extends PacketShape {
  readonly sampleRate: number;
  readonly code: string;
  readonly flags: number;
  readonly channelCount: number;
  readonly sampleBits: number;
}

const PcmFlag = { float: 1, littleEndian: 2 } as const;
const AAC_CODES = ['aac ', 'aach', 'aacp', 'aacl', 'aace', 'aacf', 'aacg', 'usac'];

/** Each of these has its setup in a `kuki` chunk. */
const COOKIE_CODECS = new Map<string, CodecDescriptor>([
  ...AAC_CODES.map((code) => [code, AAC] as const),
  ['alac', ALAC],
  ['flac', FLAC],
  ['opus', OPUS],
]);

const CODECS = new Map<string, CodecDescriptor>([
  ...COOKIE_CODECS,
  ['ms\x00\x02', MS_ADPCM],
  ['ms\x00\x11', IMA_ADPCM],
  ['.mp1', MP1],
  ['.mp2', MP2],
  ['.mp3', MP3],
  ['samr', AMR_NB],
  ['sawb', AMR_WB],
]);

export function readAudioDescription(cursor: ByteCursor): AudioDescription {
  const fields = {
    sampleRate: cursor.f64(),
    code: cursor.text(4),
    flags: cursor.u32(),
    packetBytes: cursor.u32(),
    packetFrames: cursor.u32(),
    channelCount: cursor.u32(),
    sampleBits: cursor.u32(),
  };
  if (!(fields.sampleRate >= 1)) throw damaged(`The file declares a sample rate of ${fields.sampleRate}`);
  checkLimit('sampleRate', fields.sampleRate, 'The sample rate');
  return fields;
}

export const usesCookie = ({ code }: AudioDescription): boolean => COOKIE_CODECS.has(code);

export function describeCafCodec(audio: AudioDescription, cookie: Uint8Array = NO_BYTES): CodecDescription {
  const { code, channelCount, packetBytes: blockAlign } = audio;
  const sampleRate = Math.round(audio.sampleRate);
  if (code === 'lpcm') return describeSamples(audio);
  const stated = { sampleRate, channelCount, blockAlign, codecConfig: setupIn(cookie, code) };
  return CODECS.get(code)?.describe(stated) ?? describeAppleCodec(code, sampleRate, channelCount);
}

function setupIn(cookie: Uint8Array, code: string): Uint8Array {
  if (AAC_CODES.includes(code)) return parseStreamDescriptor(new ByteCursor(cookie, 'The AAC magic cookie')).setup;
  // Apple's own cookie is no OpusHead, and says nothing that the other chunks do not.
  return code === 'opus' && !isOpusHead(cookie) ? NO_BYTES : cookie;
}

function describeSamples({
  sampleRate,
  flags,
  packetBytes,
  channelCount,
  sampleBits,
}: AudioDescription): CodecDescription {
  const kind = flags & PcmFlag.float ? 'float' : 'integer';
  // Samples lie at the high end of their slots.
  const slotBits = (packetBytes / channelCount) * 8;
  const encoding = findPcmEncoding(kind, slotBits, (flags & PcmFlag.littleEndian) !== 0);
  if (!encoding) return describeUnsupported(`${sampleBits}-bit-${kind}-pcm`, Math.round(sampleRate), channelCount);
  const description = describePcm(encoding, sampleRate, channelCount);
  const isNarrower = kind === 'integer' && sampleBits > 0 && sampleBits < slotBits;
  return isNarrower ? { ...description, bitsPerSample: sampleBits } : description;
}
