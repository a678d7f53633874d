import { Bits } from '../common/bits';
import { allocate } from '../common/heap';
import { DECLINED, RUN_SAMPLES } from '../common/packet-run';
import { Planes } from '../common/planes';
import { Floats, Span } from '../common/span';
import { SbrPresence } from './block';
import { Decoder } from './decoder';

export const MAX_PACKET_BYTES = 16384;
const MAX_CHANNELS = 8;
const ADTS_HEADER_BYTES = 7;
/** Of an ADTS header's first four bytes, as a little-endian word: the fixed header, without the private bit. */
const ADTS_FIXED_BITS: u32 = 0xf0fdffff;

/** Whether the packet is one ADTS frame of one block, with no CRC, whose fixed header is that of `header`. */
function isAdtsFrame(packet: usize, byteCount: i32, header: u32): bool {
  const frameBytes = (bswap<u32>(load<u32>(packet, 2)) >> 5) & 0x1fff;
  const hasOneBlock = (load<u8>(packet, 6) & 3) === 0;
  const isAlike = ((load<u32>(packet) ^ header) & ADTS_FIXED_BITS) === 0;
  return byteCount > ADTS_HEADER_BYTES && isAlike && hasOneBlock && (frameBytes as i32) === byteCount;
}

function isPadding(start: usize, end: usize): bool {
  for (let address = start; address < end; address++) if (load<u8>(address) !== 0) return false;
  return true;
}

/** Decodes AAC-LC blocks that are built like the one before. Any other is left for the adapter to judge. */
@unmanaged
export class Repeater {
  planes: Planes;
  /** Where each output channel's samples lie after a block. */
  sources: Span<Floats> = allocate<Floats>(MAX_CHANNELS);
  channelCount: i32 = 0;
  /** The first four bytes of the last ADTS frame, or 0 if blocks come bare. */
  adtsHeader: u32 = 0;

  constructor(private frameLength: i32) {
    this.planes = new Planes(1, RUN_SAMPLES);
  }

  begin(channelCount: i32, adtsHeader: u32): void {
    this.channelCount = channelCount;
    this.adtsHeader = adtsHeader;
    this.planes.capacityFrames = (RUN_SAMPLES / channelCount) & ~3;
  }

  decode(decoder: Decoder, packet: usize, byteCount: i32, position: i32): i32 {
    const planes = this.planes;
    if (planes.frameCount + this.frameLength > planes.capacityFrames || byteCount > MAX_PACKET_BYTES) return DECLINED;
    if (this.adtsHeader !== 0 && !isAdtsFrame(packet, byteCount, this.adtsHeader)) return DECLINED;
    const headerBytes = this.adtsHeader === 0 ? 0 : ADTS_HEADER_BYTES;
    Bits.openBytes(packet + headerBytes, byteCount - headerBytes, 0);
    if (decoder.read() || !isPadding(packet + headerBytes + Bits.consumedBytes, packet + byteCount)) return DECLINED;
    const block = decoder.next;
    if (block.sbr !== SbrPresence.None || block.programConfigBit >= 0) return DECLINED;
    if (!block.outputs.equals(decoder.current.outputs)) return DECLINED;

    // Only SBR needs the block's number.
    const fault = decoder.synthesize(position, 0);
    if (fault) return fault;
    for (let channel = 0; channel < this.channelCount; channel++) {
      planes.end(channel).copyFrom(this.sources[channel], this.frameLength);
    }
    planes.frameCount += this.frameLength;
    return 0;
  }
}
