// A FLAC packet does not state its length. This finds it for certain, by walking the packet without decoding it.
import { bitsAt } from '../../../codec-core/bit-cursor.js';
import type { FlacFrameHeader } from '../../../codec-core/codecs/flac/headers.js';
import { CRC_16 } from '../../../codec-core/crc.js';

const CRC_BYTES = 2;
const SubframeType = { constant: 0, verbatim: 1, firstFixed: 8, lastFixed: 12, firstLinear: 32, lastLinear: 63 };
/** By channel assignment, which channel is a difference and so has one more bit. */
const SIDE_CHANNEL: Readonly<Record<number, number>> = { 8: 1, 9: 0, 10: 1 };

/** Past the end of its bytes it sees zeros. */
class PacketWalker {
  constructor(
    private readonly bytes: Uint8Array,
    public bitOffset: number,
  ) {}

  /** Returns false if the subframe is illegal. */
  skipSubframe(frameCount: number, bitsPerSample: number): boolean {
    const type = this.bits(7);
    const start = this.bitOffset + 1;
    if (this.bits(1) === 1) this.skipRiceCodes(1, 0);
    const wastedBits = this.bitOffset - start;
    const sampleBits = bitsPerSample - wastedBits;
    if (sampleBits < 1) return false;
    if (type <= SubframeType.verbatim) {
      this.bitOffset += sampleBits * (type === SubframeType.constant ? 1 : frameCount);
      return true;
    }
    const isLinear = type >= SubframeType.firstLinear && type <= SubframeType.lastLinear;
    if (!isLinear && (type < SubframeType.firstFixed || type > SubframeType.lastFixed)) return false;
    const order = isLinear ? type - SubframeType.firstLinear + 1 : type - SubframeType.firstFixed;
    this.bitOffset += order * sampleBits;
    if (isLinear) {
      const precisionBits = this.bits(4) + 1;
      this.bitOffset += 5 + order * precisionBits;
    }
    return this.skipResidual(frameCount, order);
  }

  private skipResidual(frameCount: number, order: number): boolean {
    const method = this.bits(2);
    const partitionCount = 1 << this.bits(4);
    if (method > 1 || frameCount % partitionCount !== 0 || frameCount / partitionCount < order) return false;
    const parameterBits = 4 + method;
    for (let partition = 0; partition < partitionCount && this.bitOffset < this.bytes.length * 8; partition++) {
      const valueCount = frameCount / partitionCount - (partition === 0 ? order : 0);
      const parameter = this.bits(parameterBits);
      if (parameter === (1 << parameterBits) - 1) {
        const valueBits = this.bits(5);
        this.bitOffset += valueCount * valueBits;
      } else {
        this.skipRiceCodes(valueCount, parameter);
      }
    }
    return true;
  }

  private skipRiceCodes(codeCount: number, parameter: number): void {
    const { bytes } = this;
    let { bitOffset } = this;
    for (let codesLeft = codeCount; codesLeft > 0 && bitOffset >> 3 < bytes.length; ) {
      const restOfByte = bytes[bitOffset >> 3] << (24 + (bitOffset & 7));
      if (restOfByte === 0) {
        bitOffset = (bitOffset | 7) + 1;
      } else {
        bitOffset += Math.clz32(restOfByte) + 1 + parameter;
        codesLeft--;
      }
    }
    this.bitOffset = bitOffset;
  }

  private bits(bitCount: number): number {
    this.bitOffset += bitCount;
    return bitsAt(this.bytes, this.bitOffset - bitCount, bitCount);
  }
}

export interface Measurement {
  readonly state: 'intact' | 'damaged' | 'cut-short';
  /** The packet's length if it is intact, else how much was looked at. */
  readonly byteCount: number;
}

/** `bytes` begin with the packet, and may go on past it. */
export function measurePacket(bytes: Uint8Array, header: FlacFrameHeader, bitsPerSample: number): Measurement {
  const walker = new PacketWalker(bytes, header.headerBytes * 8);
  let byteCount = 0;
  for (let channel = 0; channel < header.channelCount; channel++) {
    const sideBits = SIDE_CHANNEL[header.channelAssignment] === channel ? 1 : 0;
    const isLegal = walker.skipSubframe(header.frameCount, bitsPerSample + sideBits);
    byteCount = Math.ceil(walker.bitOffset / 8) + CRC_BYTES;
    if (byteCount > bytes.length) return { state: 'cut-short', byteCount: bytes.length };
    if (!isLegal) return { state: 'damaged', byteCount };
  }
  return { state: CRC_16.update(0, bytes, 0, byteCount) === 0 ? 'intact' : 'damaged', byteCount };
}
