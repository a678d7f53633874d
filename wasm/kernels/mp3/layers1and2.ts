// The audio data of layers I and II (2.4.1.5, 2.4.1.6, 2.4.3.2 and 2.4.3.3), which give subband samples directly.
import { Bits } from '../common/bits';
import { times } from '../common/simd';
import { Floats, Span } from '../common/span';
import { Header, SUBBANDS } from './header';
import { clearSlots, ROW_FLOATS, slotsOf } from './synthesis';
import { AllocationTable, LEVELS, RANGE_FIELDS, RANGES_PER_TABLE, SUBBAND_RANGES } from './tables/allocation';

/** Layer I has 12 samples of each subband, and layer II 12 granules of three. */
const ROUND_COUNT = 12;
/** A part is the 12 slots that share a scalefactor. Layer II has three. */
const PART_SLOTS = 12;
const FORBIDDEN_ALLOCATION = 15;
const RECIPROCAL_BITS = 16;
/** By `scfsi`, a bit for each part that has a scalefactor of its own. */
const NEW_SCALEFACTORS = changetype<Span<u8>>(memory.data<u8>([0b111, 0b101, 0b001, 0b011]));
/** The first three scalefactors of table B.1. Each later three are half as large. */
const SCALEFACTORS = changetype<Floats>(memory.data<f32>([2, 1.58740105, 1.25992105]));

/** A subband of one channel that has samples. */
@final
@unmanaged
class Allocation {
  slots!: Floats;
  levelCount!: i32;
  /** The width of a sample's code, or of the one code of three grouped samples. */
  codeBits!: i32;
  /** For dividing a grouped code by `levelCount`; 0 if samples are not grouped. */
  reciprocal!: i32;
  /** The bits that each round takes. None if the other channel follows with the same codes, in intensity stereo. */
  roundBits!: i32;
  newScalefactors!: i32;

  /** By part: the scalefactor over `levelCount`. */
  @inline
  get gains(): Floats {
    return changetype<Floats>(changetype<usize>(this) + offsetof<Allocation>());
  }
}

const ALLOCATION_BYTES = (offsetof<Allocation>() + 3 * sizeof<f32>()) as i32;
/** In the order of the stream. */
const ALLOCATIONS = memory.data(2 * SUBBANDS * ALLOCATION_BYTES, 4);
let allocationCount = 0;

function allocationAt(index: i32): Allocation {
  return changetype<Allocation>(ALLOCATIONS + index * ALLOCATION_BYTES);
}

/** Reads up to the samples. False if an allocation is forbidden, or the frame has too few bits for the samples. */
export function readAllocation(body: usize, bodyBytes: i32): bool {
  Bits.openBytes(body, bodyBytes, 0);
  allocationCount = 0;
  if (Header.layer === 2) readLayer2Allocation();
  else if (!readLayer1Allocation()) return false;

  for (let index = 0; index < allocationCount; index++) {
    allocationAt(index).newScalefactors = Header.layer === 2 ? NEW_SCALEFACTORS[Bits.read(2)] : 1;
  }
  let roundBits = 0;
  for (let index = 0; index < allocationCount; index++) {
    readScalefactors(allocationAt(index));
    roundBits += allocationAt(index).roundBits;
  }
  return Bits.position + ROUND_COUNT * roundBits <= 8 * bodyBytes;
}

/** From the bound upwards, the channels share their allocation and their samples. */
function isShared(subband: i32): bool {
  return Header.isJointStereo && subband >= 4 * (Header.modeExtension + 1);
}

function readLayer1Allocation(): bool {
  for (let subband = 0; subband < SUBBANDS; subband++) {
    let allocation = 0;
    for (let channel = 0; channel < Header.channelCount; channel++) {
      if (channel === 0 || !isShared(subband)) allocation = Bits.read(4);
      if (allocation === FORBIDDEN_ALLOCATION) return false;
      if (allocation > 0) addAllocation(subband, channel, (2 << allocation) - 1);
    }
  }
  return true;
}

function chooseTable(): AllocationTable {
  if (Header.isLsf) return AllocationTable.Lsf;
  const channelKbps = Header.bitrateKbps / Header.channelCount;
  const isFreeFormat = channelKbps === 0;
  if (!isFreeFormat && channelKbps < 56) return Header.sampleRate === 32000 ? AllocationTable.D : AllocationTable.C;
  return Header.sampleRate !== 48000 && (isFreeFormat || channelKbps > 80) ? AllocationTable.B : AllocationTable.A;
}

function readLayer2Allocation(): void {
  const table = chooseTable();
  let subband = 0;
  for (let index = 0; index < RANGES_PER_TABLE; index++) {
    const range = SUBBAND_RANGES.from((table * RANGES_PER_TABLE + index) * RANGE_FIELDS);
    const endSubband = range[0] as i32;
    const nbal = range[1] as i32;
    const levels = LEVELS.from(range[2]);
    for (; subband < endSubband; subband++) {
      let levelCount = 0;
      for (let channel = 0; channel < Header.channelCount; channel++) {
        if (channel === 0 || !isShared(subband)) levelCount = levels[Bits.read(nbal)];
        if (levelCount > 0) addAllocation(subband, channel, levelCount);
      }
    }
  }
}

function addAllocation(subband: i32, channel: i32, levelCount: i32): void {
  const allocation = allocationAt(allocationCount++);
  const isGrouped = Header.layer === 2 && levelCount <= 9 && levelCount !== 7;
  const codeBits = 32 - clz(isGrouped ? levelCount * levelCount * levelCount : levelCount);
  const codeCount = Header.layer === 2 && !isGrouped ? 3 : 1;
  allocation.slots = slotsOf(channel).from(subband * ROW_FLOATS);
  allocation.levelCount = levelCount;
  allocation.codeBits = codeBits;
  allocation.reciprocal = isGrouped ? (1 << RECIPROCAL_BITS) / levelCount + 1 : 0;
  allocation.roundBits = channel === 0 && isShared(subband) ? 0 : codeCount * codeBits;
}

function readScalefactors(allocation: Allocation): void {
  let gain: f32 = 0;
  for (let part = 0; part < 3; part++) {
    if ((allocation.newScalefactors >> part) & 1) {
      const index = Bits.read(6);
      const divisor = 1 << (index / 3);
      gain = SCALEFACTORS[index % 3] / (divisor as f32) / (allocation.levelCount as f32);
    }
    allocation.gains[part] = gain;
  }
}

/** Follows `readAllocation`. Of L levels, code c stands for (2c + 1 − L) / L, which is what table B.4 comes to. */
export function decodeSubbandSamples(): void {
  for (let channel = 0; channel < Header.channelCount; channel++) clearSlots(channel);
  for (let round = 0; round < ROUND_COUNT; round++) {
    if (Header.layer === 1) readSlot(round);
    else readGranule(3 * round);
  }
}

function readSlot(slot: i32): void {
  let cursor = Bits.cursor;
  for (let index = 0; index < allocationCount; index++) {
    const allocation = allocationAt(index);
    const code = (Bits.windowAt(cursor) >>> ((64 - allocation.codeBits) as u64)) as i32;
    const steps = 2 * code + 1 - allocation.levelCount;
    allocation.slots[slot] = (steps as f32) * allocation.gains[0];
    cursor -= allocation.roundBits;
  }
  Bits.cursor = cursor;
}

/** Each store has a fourth lane too, which the next granule overwrites. */
function readGranule(slot: i32): void {
  const part = slot / PART_SLOTS;
  let cursor = Bits.cursor;
  for (let index = 0; index < allocationCount; index++) {
    const allocation = allocationAt(index);
    const levelCount = allocation.levelCount;
    const codeBits = allocation.codeBits as u64;
    const window = Bits.windowAt(cursor);
    let first = (window >>> (64 - codeBits)) as i32;
    let second: i32;
    let third: i32;
    if (allocation.reciprocal !== 0) {
      const rest = (first * allocation.reciprocal) >> RECIPROCAL_BITS;
      third = (rest * allocation.reciprocal) >> RECIPROCAL_BITS;
      second = rest - third * levelCount;
      first -= rest * levelCount;
    } else {
      second = ((window << codeBits) >>> (64 - codeBits)) as i32;
      third = ((window << (2 * codeBits)) >>> (64 - codeBits)) as i32;
    }
    const codes = i32x4.replace_lane(i32x4.replace_lane(i32x4.splat(first), 1, second), 2, third);
    const steps = i32x4.add(i32x4.add(codes, codes), i32x4.splat(1 - levelCount));
    allocation.slots.setVector(slot, times(f32x4.convert_i32x4_s(steps), allocation.gains.splat(part)));
    cursor -= allocation.roundBits;
  }
  Bits.cursor = cursor;
}
