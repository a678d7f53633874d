// Layer III side information (ISO/IEC 11172-3, 2.4.1.7; 13818-3). mpg123 turns a frame whose side information is
// illegal into silence without a word, so the adapter looks for itself.
import { bitsAt } from '../../../codec-core/bit-cursor.js';
import { MPEG_HEADER_BYTES, type MpegHeader } from '../../../codec-core/codecs/mpeg/header.js';

const CRC_BYTES = 2;
const MAX_BIG_VALUES = 288;
const LENGTH_BITS = 12;
const BIG_VALUES_BITS = 9;
/** The window switching flag, then a block type of 0, which that flag forbids. */
const SWITCHED_NORMAL_BLOCK = 0b100;

/** Each channel has one record a granule. The records end the side information. */
const MPEG1 = { reservoirBits: 9, granuleCount: 2, recordBits: 59, windowBitOffset: 33 };
const MPEG2 = { reservoirBits: 8, granuleCount: 1, recordBits: 63, windowBitOffset: 38 };

export const sideInfoStartOf = (header: MpegHeader): number => MPEG_HEADER_BYTES + (header.hasCrc ? CRC_BYTES : 0);

/** The width of `main_data_begin`, the first field. */
export const reservoirBitsOf = (header: MpegHeader): number => (header.version === 1 ? MPEG1 : MPEG2).reservoirBits;

/** Whether the side information of a whole frame is legal. Layers I and II have none. */
export function hasLegalSideInfo(frame: Uint8Array, header: MpegHeader): boolean {
  const start = sideInfoStartOf(header);
  const end = start + header.sideInfoBytes;
  if (end > frame.length) return false;
  if (header.layer !== 3) return true;

  const { reservoirBits, granuleCount, recordBits, windowBitOffset } = header.version === 1 ? MPEG1 : MPEG2;
  let mainDataBits = 0;
  for (let record = 8 * end - granuleCount * header.channelCount * recordBits; record < 8 * end; record += recordBits) {
    const granuleBits = bitsAt(frame, record, LENGTH_BITS);
    if (granuleBits > 0 && bitsAt(frame, record + LENGTH_BITS, BIG_VALUES_BITS) > MAX_BIG_VALUES) return false;
    if (bitsAt(frame, record + windowBitOffset, 3) === SWITCHED_NORMAL_BLOCK) return false;
    mainDataBits += granuleBits;
  }
  const borrowedBytes = bitsAt(frame, 8 * start, reservoirBits);
  return mainDataBits <= 8 * (borrowedBytes + frame.length - end);
}
