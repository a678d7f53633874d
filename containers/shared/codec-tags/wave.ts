import type { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { copyOf } from '../../../codec-core/bytes.js';
import { speakersOf } from '../../../codec-core/channel-layout.js';
import { AC3, EAC3 } from '../../../codec-core/codecs/ac3/index.js';
import {
  type CodecDescription,
  describeTagged,
  describeUnsupported,
  type TaggedCodec,
} from '../../../codec-core/codecs/descriptor.js';
import { G722 } from '../../../codec-core/codecs/g722/index.js';
import { FFMPEG_G726_CONFIG, G726, G726_LE } from '../../../codec-core/codecs/g726/index.js';
import { GSM_MS } from '../../../codec-core/codecs/gsm/index.js';
import { MP2, MP3 } from '../../../codec-core/codecs/mpeg/index.js';
import {
  A_LAW,
  describePcm,
  findPcmEncoding,
  IMA_ADPCM,
  MS_ADPCM,
  MU_LAW,
} from '../../../codec-core/codecs/pcm/index.js';

/** The format tags that take more than a look at the table below. */
export const FormatTag = {
  pcm: 0x1,
  msAdpcm: 0x2,
  float: 0x3,
  imaAdpcm: 0x11,
  ffmpegG726: 0x45,
  extensible: 0xfffe,
} as const;

/** The sub-format of WAVE_FORMAT_EXTENSIBLE is a GUID: the format tag in four bytes, then these. */
export const SUBFORMAT_SUFFIX = '\x00\x00\x10\x00\x80\x00\x00\xaa\x00\x38\x9b\x71';

/** In a 32-bit size field: the size is in `ds64`, or was not known when the header was written. */
export const UNKNOWN_SIZE = 0xffff_ffff;

/** WAVEFORMATEX, with the sub-format of WAVE_FORMAT_EXTENSIBLE as its tag. */
export interface WaveFormat {
  readonly tag: number;
  readonly channelCount: number;
  readonly sampleRate: number;
  readonly bytesPerSecond: number;
  readonly blockAlign: number;
  readonly sampleBits: number;
  readonly validBits?: number;
  readonly channelMask?: number;
  readonly extension: Uint8Array;
}

const EXTENSIBLE_BYTES = 22;

const WAVE_CODECS = new Map<number, TaggedCodec>([
  [0x2, MS_ADPCM],
  [0x6, A_LAW],
  [0x7, MU_LAW],
  [0x11, IMA_ADPCM],
  [0x14, G726],
  [0x31, GSM_MS],
  [0x40, G726_LE],
  [0x45, G726],
  [0x64, G726],
  [0x65, G722],
  [0x28f, G722],
  [0x50, MP2],
  [0x55, MP3],
  [0x92, AC3],
  [0x2000, AC3],
  [0x87af, EAC3], // The start of its GUID.
  [0xa, 'wmavoice'],
  [0x22, 'truespeech'],
  [0x42, 'g723.1'],
  [0xff, 'aac-in-wav'],
  [0x160, 'wma'],
  [0x161, 'wma'],
  [0x162, 'wmapro'],
  [0x163, 'wmalossless'],
  [0x270, 'atrac3'],
  [0x2001, 'dts'],
]);

export function readWaveFormat(cursor: ByteCursor): WaveFormat {
  const [tag, channelCount, sampleRate, bytesPerSecond] = [cursor.u16(), cursor.u16(), cursor.u32(), cursor.u32()];
  const blockAlign = cursor.u16();
  // The oldest form of the chunk ends here, and the next oldest after the size of a sample.
  const sampleBits = cursor.remainingBytes >= 2 ? cursor.u16() : 0;
  cursor.skip(Math.min(cursor.remainingBytes, 2));
  const format = { tag, channelCount, sampleRate, bytesPerSecond, blockAlign, sampleBits };
  if (tag !== FormatTag.extensible || cursor.remainingBytes < EXTENSIBLE_BYTES) {
    return { ...format, extension: cursor.bytes() };
  }
  const [validBits, channelMask, subformat] = [cursor.u16(), cursor.u32(), cursor.u32()];
  cursor.skip(12); // The rest of the GUID.
  // RIFX writers disagree about whether the tag is swapped as two bytes or as four.
  return { ...format, validBits, channelMask, tag: subformat & 0xffff || subformat >>> 16, extension: cursor.bytes() };
}

/** Describes the body of a `fmt ` chunk. */
export function describeWaveFormat(cursor: ByteCursor, littleEndian: boolean): CodecDescription {
  const format = readWaveFormat(cursor);
  const description = describeCodec(format, littleEndian);
  if (format.channelMask === undefined) return description;
  const channelLayout = layoutOfMask(format.channelMask, format.channelCount) ?? description.format.channelLayout;
  return { ...description, format: { ...description.format, channelLayout } };
}

/** Speakers beyond the channel count are to be ignored. A mask of 0 means channels that are not speakers. */
function layoutOfMask(mask: number, channelCount: number): number | undefined {
  if (mask === 0) return channelCount > 2 ? 0 : undefined;
  const speakers = speakersOf(mask % 2 ** 31).slice(0, channelCount);
  return speakers.length === channelCount ? speakers.reduce((sum, speaker) => sum + speaker, 0) : undefined;
}

function describeCodec(format: WaveFormat, littleEndian: boolean): CodecDescription {
  const { tag, sampleRate, channelCount, blockAlign, sampleBits } = format;
  if (tag === FormatTag.pcm || tag === FormatTag.float) return describeSamples(format, littleEndian);
  const isOddIma = tag === FormatTag.imaAdpcm && sampleBits !== 4;
  const codec = isOddIma ? `${sampleBits}-bit-ima-adpcm` : (WAVE_CODECS.get(tag) ?? `wav-format-0x${tag.toString(16)}`);
  const sizes = { blockAlign, bitsPerCodedSample: sampleBits, bitrate: 8 * format.bytesPerSecond };
  const dialect = tag === FormatTag.ffmpegG726 && { codecConfig: FFMPEG_G726_CONFIG };
  const description = describeTagged(codec, { sampleRate, channelCount, ...sizes, ...dialect });
  const listsPredictors = tag === FormatTag.msAdpcm && littleEndian && format.validBits === undefined;
  return listsPredictors
    ? { ...description, format: { ...description.format, codecConfig: copyOf(format.extension) } }
    : description;
}

function describeSamples(format: WaveFormat, littleEndian: boolean): CodecDescription {
  const { tag, sampleRate, channelCount, blockAlign, sampleBits } = format;
  const kind = tag === FormatTag.float ? 'float' : 'integer';
  // Samples lie at the high end of their slots, and 24 bits may have a slot of 32. Any other disagreement with the
  // block size is a writer's slip.
  const neededBits = Math.ceil(sampleBits / 8) * 8;
  const slotBits = (blockAlign / channelCount) * 8;
  const isWiderSlot = (slotBits === 32 && neededBits === 24) || neededBits === 0;
  const storedBits = isWiderSlot ? slotBits : neededBits;
  const encoding = findPcmEncoding(kind, storedBits, littleEndian);
  if (!encoding) return describeUnsupported(`${sampleBits}-bit-${kind}-pcm`, sampleRate, channelCount);
  const description = describePcm(encoding === 's8' ? 'u8' : encoding, sampleRate, channelCount);
  const validBits = format.validBits || sampleBits;
  return kind === 'integer' && validBits > 0 && validBits < storedBits
    ? { ...description, bitsPerSample: validBits }
    : description;
}
