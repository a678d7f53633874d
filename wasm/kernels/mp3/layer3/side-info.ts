// The side information of layer III (2.4.1.7 and 2.4.2.7; 13818-3, 2.4.1.7).
import { Bits } from '../../common/bits';
import { Header } from '../header';
import { LONG_BAND_COUNT } from '../tables/bands';
import { BlockKind, FIRST_MIXED_SHORT_BAND, GRANULE_LINES, listRuns, runsOf } from './bands';

export const GRANULE_SLOTS = 18;

export enum BlockType {
  Normal,
  Start,
  Short,
  Stop,
}

/** One granule of one channel. */
@final
@unmanaged
export class Granule {
  /** `part2_3_length`: the bits of its scalefactors and Huffman codes. */
  bitCount!: i32;
  bigValues!: i32;
  globalGain!: i32;
  scalefacCompress!: i32;
  blockType!: BlockType;
  isMixed!: bool;
  kind!: BlockKind;
  /** Three of five bits, the first on top. */
  tableSelects!: i32;
  /** Three of three bits, the first on top, and then zeros for `LONG_WINDOW`. */
  subblockGains!: i32;
  /** In lines. */
  region1Start!: i32;
  region2Start!: i32;
  preflag!: i32;
  scalefacScale!: i32;
  count1TableSelect!: i32;
  /** A bit for each partition that keeps the scalefactors of the granule before, the first on top. */
  scfsi!: i32;

  @inline
  tableSelect(region: i32): i32 {
    return (this.tableSelects >> (10 - 5 * region)) & 31;
  }

  @inline
  subblockGain(window: i32): i32 {
    return (this.subblockGains >> (9 - 3 * window)) & 7;
  }
}

const GRANULES = memory.data(4 * offsetof<Granule>(), 4);

export class SideInfo {
  static byteCount: i32 = 0;
  static mainDataBegin: i32 = 0;
  static mainDataBits: i32 = 0;

  @inline
  static granule(index: i32, channel: i32): Granule {
    return changetype<Granule>(GRANULES + (2 * index + channel) * offsetof<Granule>());
  }
}

/** False if it is illegal, or asks for more main data than the frame can have. */
export function readSideInfo(body: usize, bodyBytes: i32): bool {
  const channelCount = Header.channelCount;
  const isMono = channelCount === 1;
  SideInfo.byteCount = Header.isLsf ? (isMono ? 9 : 17) : isMono ? 17 : 32;
  if (SideInfo.byteCount > bodyBytes) return false;
  listRuns();
  Bits.openBytes(body, SideInfo.byteCount, 0);
  SideInfo.mainDataBegin = Bits.unsigned(Header.isLsf ? 8 : 9);
  Bits.skip(Header.isLsf ? channelCount : isMono ? 5 : 3); // private_bits
  if (!Header.isLsf) {
    for (let channel = 0; channel < channelCount; channel++) SideInfo.granule(1, channel).scfsi = Bits.unsigned(4);
  }
  SideInfo.mainDataBits = 0;
  for (let index = 0; index * GRANULE_SLOTS < Header.slotCount; index++) {
    for (let channel = 0; channel < channelCount; channel++) {
      if (!readGranule(SideInfo.granule(index, channel))) return false;
    }
  }
  return SideInfo.mainDataBits <= 8 * (SideInfo.mainDataBegin + bodyBytes - SideInfo.byteCount);
}

function readGranule(granule: Granule): bool {
  granule.bitCount = Bits.unsigned(12);
  granule.bigValues = Bits.unsigned(9);
  // A granule with no bits is silent, whatever else it says.
  if (granule.bitCount === 0) granule.bigValues = 0;
  granule.globalGain = Bits.unsigned(8);
  granule.scalefacCompress = Bits.unsigned(Header.isLsf ? 9 : 4);
  const switchesWindows = Bits.unsigned(1) === 1;
  if (switchesWindows) readSwitchedBlock(granule);
  else readNormalBlock(granule);
  granule.preflag = Header.isLsf ? 0 : Bits.unsigned(1);
  granule.scalefacScale = Bits.unsigned(1);
  granule.count1TableSelect = Bits.unsigned(1);
  SideInfo.mainDataBits += granule.bitCount;
  return 2 * granule.bigValues <= GRANULE_LINES && !(switchesWindows && granule.blockType === BlockType.Normal);
}

function readNormalBlock(granule: Granule): void {
  granule.blockType = BlockType.Normal;
  granule.isMixed = false;
  granule.kind = BlockKind.Long;
  granule.tableSelects = Bits.unsigned(15);
  const region0Count = Bits.unsigned(4) as i32;
  const region1Count = Bits.unsigned(3) as i32;
  const bands = runsOf(BlockKind.Long);
  granule.region1Start = bands.at(region0Count).end;
  granule.region2Start = bands.at(min(region0Count + region1Count + 1, LONG_BAND_COUNT - 1)).end;
}

function readSwitchedBlock(granule: Granule): void {
  granule.blockType = Bits.unsigned(2);
  granule.isMixed = Bits.unsigned(1) === 1;
  granule.tableSelects = Bits.unsigned(10) << 5;
  granule.subblockGains = Bits.unsigned(9) << 3;
  granule.region2Start = GRANULE_LINES;
  if (granule.blockType === BlockType.Short) {
    granule.kind = granule.isMixed ? BlockKind.Mixed : BlockKind.Short;
    granule.region1Start = runsOf(BlockKind.Short).at(3 * FIRST_MIXED_SHORT_BAND).start;
  } else {
    granule.kind = BlockKind.Long;
    granule.region1Start = runsOf(BlockKind.Long).at(8).start;
  }
}
