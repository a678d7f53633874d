// From a sample entry to the description of its codec.

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { concatBytes, viewOf } from '../../../codec-core/bytes.js';
import { AAC } from '../../../codec-core/codecs/aac/index.js';
import { readDac3, readDec3 } from '../../../codec-core/codecs/ac3/boxes.js';
import { AC3, EAC3 } from '../../../codec-core/codecs/ac3/index.js';
import { ALAC } from '../../../codec-core/codecs/alac/index.js';
import { AMR_NB, AMR_WB } from '../../../codec-core/codecs/amr/index.js';
import {
  type CodecDescription,
  describeTagged,
  describeUnsupported,
  type TaggedCodec,
} from '../../../codec-core/codecs/descriptor.js';
import { FLAC } from '../../../codec-core/codecs/flac/index.js';
import { MP1, MP2, MP3 } from '../../../codec-core/codecs/mpeg/index.js';
import { OPUS } from '../../../codec-core/codecs/opus/index.js';
import { describePcm, findPcmEncoding } from '../../../codec-core/codecs/pcm/index.js';
import { VORBIS } from '../../../codec-core/codecs/vorbis/index.js';
import { damaged } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { describeAppleCodec } from '../../shared/codec-tags/apple.js';
import { readSpeakers, withSpeakers } from '../../shared/codec-tags/apple-speakers.js';
import { parseStreamDescriptor } from '../../shared/codec-tags/mpeg4.js';
import { describeWaveFormat } from '../../shared/codec-tags/wave.js';
import { type Box, fieldsOf, findBox, openFullBox } from './boxes.js';

/** The fields of an audio sample entry. */
export interface SoundEntry {
  /** For a protected entry, its original type. */
  readonly type: string;
  readonly sampleRate: number;
  readonly channelCount: number;
  readonly sampleBits: number;
  /** QuickTime's version 2 only. */
  readonly pcmFlags?: number;
  /** Its boxes, and those inside QuickTime's `wave`. */
  readonly boxes: readonly Box[];
  readonly isByFfmpeg: boolean;
}

const PcmFlag = { float: 1, bigEndian: 2, signed: 4 } as const;

/** By the type of the sample entry. */
const CODECS = new Map<string, TaggedCodec>([
  ['alac', ALAC],
  ['fLaC', FLAC],
  ['Opus', OPUS],
  ['samr', AMR_NB],
  ['sawb', AMR_WB],
  ['ac-3', AC3],
  ['sac3', AC3],
  ['ec-3', EAC3],
  ['.mp1', MP1],
  ['.mp2', MP2],
  ['.mp3', MP3],
  ['ms\0P', MP2],
  ['ms\0U', MP3],
  ['msVo', VORBIS],
  ...['dtsc', 'dtse', 'dtsh', 'dtsl', 'dtsx', 'DTS '].map((type) => [type, 'dts'] as const),
  ...['mha1', 'mha2', 'mhm1', 'mhm2'].map((type) => [type, 'mpegh'] as const),
  ['ac-4', 'ac4'],
  ['mlpa', 'truehd'],
  ['sawp', 'amrwb+'],
  ['sevc', 'evrc'],
  ['sqcp', 'qcelp'],
  ['nmos', 'nellymoser'],
]);

/** How to get the setup data out of the sample entries that have any. */
const SETUP_READERS = new Map<string, (entry: SoundEntry) => Uint8Array>([
  ['alac', (entry) => requireBox(entry, 'alac').body],
  ['fLaC', (entry) => openFullBox(requireBox(entry, 'dfLa')).fields.bytes()],
  ['msVo', (entry) => requireBox(entry, 'glbl').body],
  ['Opus', (entry) => opusHeadOf(requireBox(entry, 'dOps'))],
]);

/** By the object type in an `mp4a` entry. MPEG audio has the same two for every layer. */
const OBJECT_CODECS = new Map<number, TaggedCodec>([
  ...[0x40, 0x66, 0x67, 0x68].map((objectType) => [objectType, AAC] as const),
  [0x69, MP3],
  [0x6b, MP3],
  [0xa5, AC3],
  [0xa6, EAC3],
  [0xdd, VORBIS], // Unregistered, but in common use.
  [0xa0, 'evrc'],
  ...[0xa9, 0xaa, 0xab, 0xac].map((objectType) => [objectType, 'dts'] as const),
  [0xe1, 'qcelp'],
]);

export function describeSound(entry: SoundEntry): CodecDescription {
  const { type, sampleRate, channelCount } = entry;
  if (type === 'mp4a') {
    const { objectType, setup } = parseStreamDescriptor(openFullBox(requireBox(entry, 'esds')).fields);
    const codec = OBJECT_CODECS.get(objectType) ?? `mp4-object-0x${objectType.toString(16)}`;
    return describeTagged(codec, { sampleRate, channelCount, codecConfig: setup });
  }
  const codec = CODECS.get(type);
  if (codec) return describeTagged(codec, { ...statedShape(entry), codecConfig: SETUP_READERS.get(type)?.(entry) });
  // QuickTime wraps Windows codecs, whose WAVEFORMATEX is in a box of the same name.
  const waveFormat = type.startsWith('ms\0') ? findBox(entry.boxes, type) : undefined;
  if (waveFormat) return describeWaveFormat(new ByteCursor(waveFormat.body, 'The wave format', true), true);

  const description = describeUncompressed(entry) ?? describeAppleCodec(type, sampleRate, channelCount);
  const chan = findBox(entry.boxes, 'chan');
  return withSpeakers(description, chan && readSpeakers(openFullBox(chan).fields, entry.isByFfmpeg));
}

/** An AC-3 entry's own channel count is often 2 regardless. The frames have the last word, so a bad box is no fault. */
function statedShape({ boxes, sampleRate, channelCount }: SoundEntry): StreamFormat {
  const [dac3, dec3] = [findBox(boxes, 'dac3'), findBox(boxes, 'dec3')];
  return (
    (dac3 && readDac3(dac3.body, sampleRate)) ??
    (dec3 && readDec3(dec3.body, sampleRate)) ?? { sampleRate, channelCount }
  );
}

function requireBox({ type, boxes }: SoundEntry, boxType: string): Box {
  const box = findBox(boxes, boxType);
  if (!box) throw damaged(`The MP4 sample entry ${type} lacks its ${boxType} box`);
  return box;
}

/** `dOps` holds the fields of an OpusHead, but big-endian and with a version of its own. */
function opusHeadOf(dOps: Box): Uint8Array {
  const fields = fieldsOf(dOps);
  fields.skip(1); // The version.
  const head = Uint8Array.of(1, fields.u8(), ...new Uint8Array(8));
  const view = viewOf(head);
  const [preSkipFrames, inputSampleRate, outputGain] = [fields.u16(), fields.u32(), fields.i16()];
  view.setUint16(2, preSkipFrames, true);
  view.setUint32(4, inputSampleRate, true);
  view.setInt16(8, outputGain, true);
  return concatBytes([new TextEncoder().encode('OpusHead'), head, fields.bytes()]);
}

function describeUncompressed(entry: SoundEntry): CodecDescription | undefined {
  const { sampleRate, channelCount } = entry;
  const storage = pcmStorageOf(entry);
  if (!storage) return undefined;
  const { kind, bits, littleEndian } = storage;
  const encoding = kind !== 'unsigned' ? findPcmEncoding(kind, bits, littleEndian) : bits === 8 ? 'u8' : undefined;
  if (!encoding) return describeUnsupported(`${bits}-bit-${kind}-pcm`, sampleRate, channelCount);
  return describePcm(encoding, sampleRate, channelCount);
}

interface PcmStorage {
  readonly kind: 'integer' | 'unsigned' | 'float';
  readonly bits: number;
  readonly littleEndian: boolean;
}

function pcmStorageOf(entry: SoundEntry): PcmStorage | undefined {
  const { type, sampleBits, pcmFlags = PcmFlag.signed | PcmFlag.bigEndian } = entry;
  const littleEndian = findBox(entry.boxes, 'enda')?.body.at(-1) === 1;
  switch (type) {
    case 'raw ':
    case 'NONE':
      return { kind: sampleBits === 8 ? 'unsigned' : 'integer', bits: sampleBits, littleEndian };
    case 'twos':
    case 'sowt':
      return { kind: 'integer', bits: sampleBits, littleEndian: type === 'sowt' };
    case 'in24':
    case 'in32':
    case 'fl32':
    case 'fl64':
      return { kind: type.startsWith('fl') ? 'float' : 'integer', bits: Number(type.slice(2)), littleEndian };
    case 'lpcm': {
      const kind = pcmFlags & PcmFlag.float ? 'float' : pcmFlags & PcmFlag.signed ? 'integer' : 'unsigned';
      return { kind, bits: sampleBits, littleEndian: (pcmFlags & PcmFlag.bigEndian) === 0 };
    }
    case 'ipcm':
    case 'fpcm': {
      const { fields } = openFullBox(requireBox(entry, 'pcmC'));
      return { kind: type === 'fpcm' ? 'float' : 'integer', littleEndian: (fields.u8() & 1) === 1, bits: fields.u8() };
    }
    default:
      return undefined;
  }
}
