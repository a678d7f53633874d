// From a sample entry to the description of its codec.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { concatBytes, viewOf } from '../../../codec-core/bytes.js';
import { describeAac, plainAacConfig } from '../../../codec-core/codecs/aac/config.js';
import { describeAlac } from '../../../codec-core/codecs/alac/index.js';
import { describeAmr } from '../../../codec-core/codecs/amr/index.js';
import { type CodecDescription, describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import { describeFlac } from '../../../codec-core/codecs/flac/headers.js';
import { describeMpegAudio } from '../../../codec-core/codecs/mpeg/header.js';
import { describeOpus } from '../../../codec-core/codecs/opus/headers.js';
import { describePcm, findPcmEncoding } from '../../../codec-core/codecs/pcm/index.js';
import { describeVorbis } from '../../../codec-core/codecs/vorbis/headers.js';
import { damaged } from '../../../codec-core/errors.js';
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

const UNSUPPORTED_TYPES = new Map([
  ...['dtsc', 'dtse', 'dtsh', 'dtsl', 'dtsx', 'DTS '].map((type) => [type, 'dts'] as const),
  ...['mha1', 'mha2', 'mhm1', 'mhm2'].map((type) => [type, 'mpegh'] as const),
  ['sac3', 'ac3'],
  ['ac-4', 'ac4'],
  ['mlpa', 'truehd'],
  ['sawp', 'amrwb+'],
  ['sevc', 'evrc'],
  ['sqcp', 'qcelp'],
  ['nmos', 'nellymoser'],
]);

const UNSUPPORTED_OBJECT_TYPES = new Map([
  [0xa0, 'evrc'],
  [0xa5, 'ac3'],
  [0xa6, 'eac3'],
  ...[0xa9, 0xaa, 0xab, 0xac].map((objectType) => [objectType, 'dts'] as const),
  [0xe1, 'qcelp'],
]);

export function describeSound(entry: SoundEntry): CodecDescription {
  const { type, sampleRate, channelCount } = entry;
  switch (type) {
    case 'mp4a':
      return describeElementaryStream(entry);
    case 'alac':
      return describeAlac(requireBox(entry, 'alac').body);
    case 'fLaC':
      return describeFlac(openFullBox(requireBox(entry, 'dfLa')).fields.bytes());
    case 'Opus':
      return describeOpus(opusHeadOf(requireBox(entry, 'dOps')));
    case 'samr':
      return describeAmr('amrnb');
    case 'sawb':
      return describeAmr('amrwb');
    case '.mp1':
    case '.mp2':
    case '.mp3':
    case 'ms\0U':
    case 'ms\0P':
      return describeMpegAudio({ layer: type === '.mp1' ? 1 : /[2P]$/.test(type) ? 2 : 3, sampleRate, channelCount });
  }
  // QuickTime wraps Windows codecs, whose WAVEFORMATEX is in a box of the same name.
  const waveFormat = type.startsWith('ms\0') ? findBox(entry.boxes, type) : undefined;
  if (waveFormat) return describeWaveFormat(new ByteCursor(waveFormat.body, 'The wave format', true), true);
  const name = UNSUPPORTED_TYPES.get(type);
  if (name) return describeUnsupported(name, sampleRate, channelCount);

  const description = describeUncompressed(entry) ?? describeAppleCodec(type, sampleRate, channelCount);
  const chan = findBox(entry.boxes, 'chan');
  return withSpeakers(description, chan && readSpeakers(openFullBox(chan).fields, entry.isByFfmpeg));
}

function requireBox({ type, boxes }: SoundEntry, boxType: string): Box {
  const box = findBox(boxes, boxType);
  if (!box) throw damaged(`The MP4 sample entry ${type} lacks its ${boxType} box`);
  return box;
}

function describeElementaryStream(entry: SoundEntry): CodecDescription {
  const { sampleRate, channelCount } = entry;
  const { objectType, setup } = parseStreamDescriptor(openFullBox(requireBox(entry, 'esds')).fields);
  switch (objectType) {
    case 0x40: // MPEG-4 audio.
    case 0x66: // MPEG-2 AAC: Main, LC and SSR.
    case 0x67:
    case 0x68:
      return describeAac(setup.length > 0 ? setup : plainAacConfig(sampleRate, channelCount));
    case 0x69: // MPEG-2 and MPEG-1 audio, of any layer.
    case 0x6b:
      return describeMpegAudio({ layer: 3, sampleRate, channelCount });
    case 0xdd: // Unregistered, but in common use.
      return describeVorbis(setup);
    default: {
      const name = UNSUPPORTED_OBJECT_TYPES.get(objectType) ?? `mp4-object-0x${objectType.toString(16)}`;
      return describeUnsupported(name, sampleRate, channelCount);
    }
  }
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
