// Layer III, from main data to subband samples, in the steps of 2.4.3.4.
import { Bits } from '../../common/bits';
import { Span } from '../../common/span';
import { Header, SUBBANDS } from '../header';
import { BlockKind, runsOf } from './bands';
import { readValues } from './huffman';
import { transformGranule } from './imdct';
import { Reservoir } from './reservoir';
import { readScalefactors } from './scalefactors';
import { BlockType, GRANULE_SLOTS, Granule, SideInfo } from './side-info';
import { ALIAS_LINES, linesOf, reduceAliases, reorder, requantize } from './spectrum';
import { applyIntensityStereo, applyMsStereo, hasIntensityStereo, hasMsStereo } from './stereo';

const MIXED_LONG_SUBBANDS = 2;
/** By channel, the line from which all are zero. */
const LINE_COUNTS = changetype<Span<i32>>(memory.data(2 * sizeof<i32>(), 4));

/** Follows `readSideInfo`. A frame whose main data begins in frames that were not seen is silent. */
export function decodeGranules(frame: usize): void {
  const offset = Header.headerBytes + SideInfo.byteCount;
  if (!Reservoir.open(frame + offset, Header.frameBytes - offset, SideInfo.mainDataBegin, SideInfo.mainDataBits)) {
    decodeSilentGranules(Header.channelCount, Header.slotCount);
    return;
  }
  for (let index = 0; index * GRANULE_SLOTS < Header.slotCount; index++) {
    for (let channel = 0; channel < Header.channelCount; channel++)
      readLines(SideInfo.granule(index, channel), channel);
    if (hasIntensityStereo() || hasMsStereo()) separateChannels(SideInfo.granule(index, 1));
    for (let channel = 0; channel < Header.channelCount; channel++) {
      makeSlots(SideInfo.granule(index, channel), channel, index * GRANULE_SLOTS);
    }
  }
}

/** Only the overlap of the granule before is heard. */
export function decodeSilentGranules(channelCount: i32, slotCount: i32): void {
  for (let slot = 0; slot < slotCount; slot += GRANULE_SLOTS) {
    for (let channel = 0; channel < channelCount; channel++) {
      transformGranule(linesOf(channel), 0, BlockType.Normal, false, channel, slot);
    }
  }
}

function readLines(granule: Granule, channel: i32): void {
  const endCursor = Bits.cursor - granule.bitCount;
  readScalefactors(granule, channel, channel === 1 && hasIntensityStereo());
  LINE_COUNTS[channel] = readValues(granule, endCursor);
  Bits.cursor = endCursor;
  requantize(granule, channel, LINE_COUNTS[channel]);
}

function separateChannels(second: Granule): void {
  const lineCount = max(LINE_COUNTS[0], LINE_COUNTS[1]);
  if (hasIntensityStereo()) applyIntensityStereo(second, LINE_COUNTS[1]);
  else applyMsStereo(lineCount);
  LINE_COUNTS[0] = lineCount;
  LINE_COUNTS[1] = lineCount;
}

function makeSlots(granule: Granule, channel: i32, firstSlot: i32): void {
  const lines = linesOf(channel);
  const kind = granule.kind;
  const lineCount = kind === BlockKind.Long ? LINE_COUNTS[channel] : reorder(lines, runsOf(kind), LINE_COUNTS[channel]);
  const subbandCount = min((lineCount + ALIAS_LINES + GRANULE_SLOTS - 1) / GRANULE_SLOTS, SUBBANDS);
  if (kind !== BlockKind.Short) reduceAliases(lines, kind === BlockKind.Long ? subbandCount : MIXED_LONG_SUBBANDS);
  transformGranule(lines, subbandCount, granule.blockType, granule.isMixed, channel, firstSlot);
}
