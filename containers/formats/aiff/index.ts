// AIFF and AIFF-C.

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { hasText } from '../../../codec-core/bytes.js';
import { type CodecDescription, describeUnsupported, timingOf } from '../../../codec-core/codecs/descriptor.js';
import { describePcm, findPcmEncoding } from '../../../codec-core/codecs/pcm/index.js';
import { damaged } from '../../../codec-core/errors.js';
import type { PcmEncoding } from '../../../codec-core/format.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { type Chunk, ChunkReader, iffSyntax, isPlaceholderSize } from '../../shared/chunks.js';
import { describeAppleCodec } from '../../shared/codec-tags/apple.js';
import { readSpeakers, withSpeakers } from '../../shared/codec-tags/apple-speakers.js';
import type { StatedExtent } from '../../shared/sound/extent.js';
import { openSound } from '../../shared/sound/index.js';

const FILE_HEADER_BYTES = 12;
const SOUND_HEADER_BYTES = 8;
/** The sound chunk may be padded past the last frame, to a disk's sector. */
const MAX_PADDING_BYTES = 512;

/** The compression types that fix the encoding, whatever the size of a sample is said to be. */
const ENCODINGS = new Map<string, PcmEncoding>([
  ['raw ', 'u8'],
  ['in24', 's24be'],
  ['42ni', 's24le'],
  ['in32', 's32be'],
  ['23ni', 's32le'],
  ['fl32', 'f32be'],
  ['fl64', 'f64be'],
]);

/** The `COMM` chunk. */
interface Common {
  readonly description: CodecDescription;
  readonly frameCount: number;
}

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const isCompressed = hasText(await reader.read(FILE_HEADER_BYTES), 8, 'AIFC');
  const chunks = new ChunkReader(reader, iffSyntax(false));
  let common: Common | undefined;
  let sound: StatedExtent | undefined;
  let speakers: number[] | undefined;
  while (!common || !sound) {
    const chunk = await chunks.next();
    if (chunk?.id === 'COMM') common = readCommon(await chunks.body(chunk), isCompressed);
    // FFmpeg is known by putting this chunk first.
    else if (chunk?.id === 'CHAN') speakers = readSpeakers(await chunks.body(chunk), !common);
    else if (chunk?.id === 'SSND') {
      sound = await readSound(reader, chunk);
      if (!common) await reader.makeSeekable();
    } else if (!chunk) {
      // A file without frames needs no sound chunk.
      if (common?.frameCount !== 0) {
        throw damaged(`The AIFF file has no "${common ? 'SSND' : 'COMM'}" chunk, or is cut short before it`);
      }
      sound = { byteOffset: reader.position, byteCount: 0 };
    }
  }
  const description = withSpeakers(common.description, speakers);
  return openSound('aiff', reader, { description, ...extentOf(common, sound), syntax: chunks.syntax }, options);
}

function readCommon(cursor: ByteCursor, isCompressed: boolean): Common {
  const [channelCount, frameCount, sampleBits] = [cursor.u16(), cursor.u32(), cursor.u16()];
  const sampleRate = readExtendedFloat(cursor);
  const type = isCompressed && cursor.remainingBytes >= 4 ? cursor.text(4).toLowerCase() : 'none';
  return { description: describe(type, sampleBits, sampleRate, channelCount), frameCount };
}

/** Eighty bits: a sign, a 15-bit exponent, and a 64-bit mantissa whose leading 1 is stored. */
function readExtendedFloat(cursor: ByteCursor): number {
  const signAndExponent = cursor.u16();
  const magnitude = cursor.u64() * 2 ** ((signAndExponent & 0x7fff) - 16_383 - 63);
  return signAndExponent & 0x8000 ? -magnitude : magnitude;
}

function describe(type: string, sampleBits: number, sampleRate: number, channelCount: number): CodecDescription {
  const fixed = ENCODINGS.get(type);
  if (fixed) return describePcm(fixed, sampleRate, channelCount);
  if (!['none', 'twos', 'sowt'].includes(type)) return describeAppleCodec(type, sampleRate, channelCount);
  const encoding = findPcmEncoding('integer', Math.ceil(sampleBits / 8) * 8, type === 'sowt');
  if (!encoding) return describeUnsupported(`${sampleBits}-bit-integer-pcm`, 0, channelCount);
  return { ...describePcm(encoding, sampleRate, channelCount), bitsPerSample: sampleBits };
}

async function readSound(reader: ByteReader, chunk: Chunk): Promise<StatedExtent> {
  const leadingBytes = new ByteCursor(await reader.read(SOUND_HEADER_BYTES), 'The "SSND" chunk').u32();
  const isOpenEnded = chunk.byteCount < SOUND_HEADER_BYTES || isPlaceholderSize(chunk.byteCount);
  return {
    byteOffset: reader.position + leadingBytes,
    byteCount: isOpenEnded ? undefined : Math.max(chunk.byteCount - SOUND_HEADER_BYTES - leadingBytes, 0),
  };
}

/** Writers disagree about what the count of frames means for ADPCM. */
function extentOf({ description, frameCount }: Common, sound: StatedExtent): StatedExtent {
  const { block } = timingOf(description);
  if (sound.byteCount === undefined || block?.frameCount !== 1 || frameCount === 0) return sound;
  const byteCount = Math.min(sound.byteCount, frameCount * block.byteCount);
  const paddingBytes = sound.byteCount - byteCount;
  return paddingBytes > MAX_PADDING_BYTES
    ? { ...sound, understatedBytes: byteCount }
    : { ...sound, byteCount, paddingBytes };
}
