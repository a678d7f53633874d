import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { NO_BYTES } from '../../../codec-core/bytes.js';
import { describeAac } from '../../../codec-core/codecs/aac/config.js';
import { alacFrameCounter, describeAlac } from '../../../codec-core/codecs/alac/index.js';
import { describeAmr } from '../../../codec-core/codecs/amr/index.js';
import {
  type CodecDescription,
  describeUnsupported,
  type FrameCounter,
} from '../../../codec-core/codecs/descriptor.js';
import { describeFlac, flacFrameCounter } from '../../../codec-core/codecs/flac/headers.js';
import { describeMpegAudio } from '../../../codec-core/codecs/mpeg/header.js';
import { describeOpus, isOpusHead, opusFrameCounter, parseOpusHead } from '../../../codec-core/codecs/opus/headers.js';
import { describeAdpcm, describePcm, findPcmEncoding } from '../../../codec-core/codecs/pcm/index.js';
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

export interface CafCodec {
  readonly description: CodecDescription;
  /** For codecs whose packets can be shorter than the file says. */
  readonly counter?: FrameCounter;
  /** Priming that the cookie tells of, at the codec's rate. */
  readonly primingFrames?: number;
}

const PcmFlag = { float: 1, littleEndian: 2 } as const;
const AAC_CODES = ['aac ', 'aach', 'aacp', 'aacl', 'aace', 'aacf', 'aacg', 'usac'];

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

/** Whether the codec's setup is in a `kuki` chunk. */
export const usesCookie = ({ code }: AudioDescription): boolean =>
  ['alac', 'flac', 'opus', ...AAC_CODES].includes(code);

export function codecOf(audio: AudioDescription, cookie: Uint8Array = NO_BYTES): CafCodec {
  const { code, channelCount, packetBytes } = audio;
  const sampleRate = Math.round(audio.sampleRate);
  if (AAC_CODES.includes(code)) {
    return { description: describeAac(parseStreamDescriptor(new ByteCursor(cookie, 'The AAC magic cookie')).setup) };
  }
  switch (code) {
    case 'lpcm':
      return { description: describeSamples(audio) };
    case 'ms\x00\x02':
      return { description: describeAdpcm('ms', sampleRate, channelCount, packetBytes) };
    case 'ms\x00\x11':
      return { description: describeAdpcm('ima', sampleRate, channelCount, packetBytes) };
    case 'alac':
      return { description: describeAlac(cookie), counter: alacFrameCounter(cookie) };
    case 'flac':
      return { description: describeFlac(cookie), counter: flacFrameCounter() };
    case 'opus': {
      const head = isOpusHead(cookie) ? cookie : plainOpusHead(channelCount);
      const primingFrames = parseOpusHead(head).preSkipFrames;
      return { description: describeOpus(head), counter: opusFrameCounter, primingFrames };
    }
    case '.mp1':
    case '.mp2':
    case '.mp3':
      return { description: describeMpegAudio({ layer: Number(code[3]) as 1 | 2 | 3, sampleRate, channelCount }) };
    case 'samr':
      return { description: describeAmr('amrnb') };
    case 'sawb':
      return { description: describeAmr('amrwb') };
    default:
      return { description: describeAppleCodec(code, sampleRate, channelCount) };
  }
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

/** Apple's own cookie is no OpusHead, and says nothing that the other chunks do not. */
function plainOpusHead(channelCount: number): Uint8Array {
  const head = new Uint8Array(19);
  head.set(Array.from('OpusHead\x01', (character) => character.charCodeAt(0)));
  head['OpusHead\x01'.length] = Math.min(channelCount, 255);
  return head;
}
