// The two wrappings that make AAC a stream of its own: ADTS, and LATM inside LOAS (ISO/IEC 14496-3, 1.A.2 and 1.7).
import { BitCursor } from '../../bit-cursor.js';
import { concatBytes, sameBytes } from '../../bytes.js';
import { damaged, unsupported } from '../../errors.js';
import { AAC_SAMPLE_RATES, isReadWhole, ObjectType, parseAudioSpecificConfig } from './config.js';
import { parseProgramConfig } from './layout.js';

/** Without the CRC fields. */
export const ADTS_HEADER_BYTES = 7;
export const ADTS_BLOCK_FRAMES = 1024;
export const LOAS_HEADER_BYTES = 3;

const CRC_BYTES = 2;
const PROGRAM_CONFIG_ID = 5;

export interface AdtsHeader {
  readonly objectType: number;
  /** The field is the object type less one. Writers who forget that label LC as SSR, which itself is hardly ever met. */
  readonly saysSsr: boolean;
  readonly sampleRateIndex: number;
  readonly sampleRate: number;
  readonly channelConfig: number;
  /** The whole frame, header included. */
  readonly frameBytes: number;
  /** Where the first raw data block begins: after the CRC and the blocks' positions, if the frame has them. */
  readonly headerBytes: number;
  /** Raw data blocks, 1 to 4. */
  readonly blockCount: number;
  /** If set and there are several blocks, each is followed by a two-byte CRC. */
  readonly hasCrc: boolean;
}

/** The size of the ADTS frame at `byteOffset`, or 0 if no whole, valid header is there. It allocates nothing. */
export function adtsFrameBytes(bytes: Uint8Array, byteOffset = 0): number {
  if (byteOffset + ADTS_HEADER_BYTES > bytes.length) return 0;
  if (bytes[byteOffset] !== 0xff || (bytes[byteOffset + 1] & 0xf6) !== 0xf0) return 0;
  if (((bytes[byteOffset + 2] >> 2) & 0xf) >= AAC_SAMPLE_RATES.length) return 0;
  const frameBytes = ((bytes[byteOffset + 3] & 3) << 11) | (bytes[byteOffset + 4] << 3) | (bytes[byteOffset + 5] >> 5);
  return frameBytes > ADTS_HEADER_BYTES ? frameBytes : 0;
}

export function adtsBlockCount(bytes: Uint8Array, byteOffset = 0): number {
  return (bytes[byteOffset + 6] & 3) + 1;
}

/** Undefined unless `frame` begins with a valid header. */
export function parseAdtsHeader(frame: Uint8Array): AdtsHeader | undefined {
  const frameBytes = adtsFrameBytes(frame);
  if (frameBytes === 0) return undefined;
  const hasCrc = (frame[1] & 1) === 0;
  const statedType = (frame[2] >> 6) + 1;
  const blockCount = adtsBlockCount(frame);
  const sampleRateIndex = (frame[2] >> 2) & 0xf;
  return {
    objectType: statedType === ObjectType.ssr ? ObjectType.lc : statedType,
    saysSsr: statedType === ObjectType.ssr,
    sampleRateIndex,
    sampleRate: AAC_SAMPLE_RATES[sampleRateIndex],
    channelConfig: ((frame[2] & 1) << 2) | (frame[3] >> 6),
    frameBytes,
    headerBytes: ADTS_HEADER_BYTES + (hasCrc ? CRC_BYTES * blockCount : 0),
    blockCount,
    hasCrc,
  };
}

/**
 * The AudioSpecificConfig that an ADTS header amounts to. Under channel configuration 0 it includes the program config
 * element, if `frame` is given and opens with one.
 */
export function adtsToAudioSpecificConfig(header: AdtsHeader, frame?: Uint8Array): Uint8Array {
  const fields = (header.objectType << 11) | (header.sampleRateIndex << 7) | (header.channelConfig << 3);
  const config = Uint8Array.of(fields >> 8, fields & 0xff);
  const block = frame?.subarray(header.headerBytes, header.frameBytes);
  if (header.channelConfig !== 0 || !block || block[0] >> 5 !== PROGRAM_CONFIG_ID) return config;

  // The element loses its 3-bit id, which changes the padding before its comment.
  const bits = new BitCursor(block, 'The AAC program config element');
  bits.skip(3);
  parseProgramConfig(bits);
  const elementBytes = bits.bitOffset / 8;
  const fieldBits = programConfigFieldBits(block);
  const comment = block.subarray(Math.ceil((3 + fieldBits) / 8), elementBytes);
  return concatBytes([config, copyBits(block, 3, fieldBits), comment]);
}

/** The length of the program config element that opens `block`, from after its id to before its padding. */
function programConfigFieldBits(block: Uint8Array): number {
  const bits = new BitCursor(block, 'The AAC program config element');
  bits.skip(3 + 4 + 2 + 4);
  const ringCount = bits.bits(4) + bits.bits(4) + bits.bits(4);
  const listBits = 5 * ringCount + 4 * (bits.bits(2) + bits.bits(3)) + 5 * bits.bits(4);
  for (const mixdownBits of [4, 4, 3]) if (bits.flag()) bits.skip(mixdownBits);
  return bits.bitOffset - 3 + listBits;
}

/** The size of the LOAS frame at `byteOffset`, header included, or 0 if no whole, valid header is there. */
export function loasFrameBytes(bytes: Uint8Array, byteOffset = 0): number {
  if (byteOffset + LOAS_HEADER_BYTES > bytes.length) return 0;
  if (bytes[byteOffset] !== 0x56 || (bytes[byteOffset + 1] & 0xe0) !== 0xe0) return 0;
  const elementBytes = ((bytes[byteOffset + 1] & 0x1f) << 8) | bytes[byteOffset + 2];
  return elementBytes === 0 ? 0 : LOAS_HEADER_BYTES + elementBytes;
}

/** The part of a StreamMuxConfig that matters for a single AAC stream. */
export interface LatmConfig {
  readonly audioSpecificConfig: Uint8Array;
  /** Access units in each frame. */
  readonly unitCount: number;
}

/** Takes LOAS frames apart. It remembers the config, which most frames leave out. */
export class LatmUnwrapper {
  /** `config` is the latest one, and stays the same object until its content changes. */
  constructor(public config?: LatmConfig) {}

  /** The raw access units of one LOAS frame; none until a config has come. */
  unwrap(frame: Uint8Array): Uint8Array[] {
    const { element, bits } = this.openElement(frame);
    return Array.from({ length: this.config?.unitCount ?? 0 }, () => {
      let unitBytes = 0;
      for (let part = 255; part === 255; unitBytes += part) part = bits.bits(8);
      return takeBits(element, bits, 8 * unitBytes);
    });
  }

  /** Like `unwrap`, but only takes note of a config. */
  readConfig(frame: Uint8Array): LatmConfig | undefined {
    this.openElement(frame);
    return this.config;
  }

  private openElement(frame: Uint8Array): { element: Uint8Array; bits: BitCursor } {
    const frameBytes = loasFrameBytes(frame);
    if (frameBytes === 0) throw damaged('The packet is not a LOAS frame');
    const element = frame.subarray(LOAS_HEADER_BYTES, frameBytes);
    const bits = new BitCursor(element, 'The LOAS frame');
    if (!bits.flag()) {
      const config = parseMuxConfig(element, bits);
      const { audioSpecificConfig, unitCount } = config;
      const previous = this.config;
      if (previous?.unitCount !== unitCount || !sameBytes(previous.audioSpecificConfig, audioSpecificConfig)) {
        this.config = config;
      }
    }
    return { element, bits };
  }
}

function parseMuxConfig(element: Uint8Array, bits: BitCursor): LatmConfig {
  const readValue = (): number => bits.bits(8 * (bits.bits(2) + 1));
  const isVersion1 = bits.flag();
  if (isVersion1) {
    if (bits.flag()) throw unsupported('The LATM stream has a version that is not supported');
    readValue(); // Buffer fullness.
  }
  bits.skip(1); // Whether all streams share their framing.
  const unitCount = bits.bits(6) + 1;
  if (bits.bits(4 + 3) !== 0) throw unsupported('LATM with several programs or layers is not supported');

  const audioSpecificConfig = takeBits(element, bits, isVersion1 ? readValue() : measureConfig(bits));
  if (bits.bits(3) !== 0) throw unsupported('LATM with fixed frame lengths is not supported');
  bits.skip(8); // Buffer fullness.
  const hasOtherData = bits.flag();
  if (hasOtherData && isVersion1) readValue();
  else for (let more = hasOtherData; more; bits.skip(8)) more = bits.flag();
  if (bits.flag()) bits.skip(8); // CRC.
  return { audioSpecificConfig, unitCount };
}

/** Version 0 does not give the config's length in bits, so only parsing finds it. */
function measureConfig(bits: BitCursor): number {
  const firstBit = bits.bitOffset;
  const config = parseAudioSpecificConfig(bits, false);
  if (!isReadWhole(config)) throw unsupported(`LATM version 0 with object type ${config.objectType} is not supported`);
  const bitCount = bits.bitOffset - firstBit;
  bits.bitOffset = firstBit;
  return bitCount;
}

/** Copies the next bits of `data`, which `bits` is reading, and moves past them. */
function takeBits(data: Uint8Array, bits: BitCursor, bitCount: number): Uint8Array {
  const firstBit = bits.bitOffset;
  bits.skip(bitCount);
  return copyBits(data, firstBit, bitCount);
}

/** A run of bits, moved to a byte boundary and padded with zeros. */
function copyBits(data: Uint8Array, firstBit: number, bitCount: number): Uint8Array {
  const copy = new Uint8Array(Math.ceil(bitCount / 8));
  const firstByte = firstBit >> 3;
  const shift = firstBit & 7;
  for (let index = 0; index < copy.length; index++) {
    const following = firstByte + index + 1 < data.length ? data[firstByte + index + 1] : 0;
    copy[index] = (data[firstByte + index] << shift) | (following >> (8 - shift));
  }
  if (bitCount % 8 !== 0) copy[copy.length - 1] &= 0xff00 >> (bitCount % 8);
  return copy;
}
