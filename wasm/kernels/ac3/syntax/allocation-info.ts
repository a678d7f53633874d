// The fields of a block that steer the bit allocation.
import { Bits } from '../../common/bits';
import { Channel, COUPLING, channels } from '../channel';
import { BANDS } from '../tables/allocation';
import { Coupling } from '../tools/coupling';
import { Frame, OffsetStrategy } from './frame';
import { Header, StreamType, skipOptional } from './header';

const NOT_SENT = -1;
/** Slow decay 2, fast decay 1, slow gain 1, knee 2 and floor 7, for E-AC-3 that sends none. */
const DEFAULT_CODES = 0b10_01_01_10_111;
const DEFAULT_FAST_GAIN_CODE = 4;

enum DeltaMode {
  Keep,
  New,
  None,
  Reserved,
}

/** What all channels share. */
export class AllocationInfo {
  /** Slow decay, fast decay, slow gain and knee in two bits each, and the floor in three. */
  static codes: i32 = NOT_SENT;
  static coarseOffset: i32 = 0;
  /** The coupling channel's fast and slow leak, in three bits each. */
  static leakCodes: i32 = NOT_SENT;
  /** Every offset is 0, which means that no bin gets any bits. */
  static isMuted: bool = false;
}

/** False if a field is invalid, or if one that is needed has not been sent in this frame. */
export function readAllocationInfo(block: i32): bool {
  if (block === 0) beginFrame();
  if (Frame.hasAllocationCodes && Bits.flag()) {
    AllocationInfo.codes = Bits.read(11);
    reallocateAll();
  }
  if (Header.isEnhanced) readEnhancedOffsets(block);
  else if (Bits.flag()) readOffsets();
  if (Coupling.inUse && ((Header.isEnhanced && !Coupling.wasInUse) || Bits.flag())) {
    AllocationInfo.leakCodes = Bits.read(6);
    channels[COUPLING].needsAllocation = true;
  }
  if (Frame.hasDeltas && Bits.flag() && !readDeltas()) return false;
  return (
    AllocationInfo.codes !== NOT_SENT && !(Coupling.inUse && AllocationInfo.leakCodes === NOT_SENT) && checkOffsets()
  );
}

function beginFrame(): void {
  AllocationInfo.codes = Frame.hasAllocationCodes ? NOT_SENT : DEFAULT_CODES;
  AllocationInfo.leakCodes = NOT_SENT;
}

function reallocateAll(): void {
  for (let index = COUPLING; index <= Header.channelCount; index++) channels[index].needsAllocation = true;
}

function readOffsets(): void {
  AllocationInfo.coarseOffset = Bits.read(6);
  for (let index = Coupling.firstChannel; index <= Header.channelCount; index++) {
    channels[index].fineOffset = Bits.read(4);
    channels[index].fastGainCode = Bits.read(3);
  }
  reallocateAll();
}

function shareOffsets(coarse: i32, fine: i32): void {
  AllocationInfo.coarseOffset = coarse;
  for (let index = COUPLING; index <= Header.channelCount; index++) channels[index].fineOffset = fine;
}

function readEnhancedOffsets(block: i32): void {
  if (Frame.offsetStrategy === OffsetStrategy.None) {
    if (block === 0) shareOffsets(Frame.coarseOffset, Frame.fineOffset);
  } else if (block === 0 || Bits.flag()) {
    AllocationInfo.coarseOffset = Bits.read(6);
    if (Frame.offsetStrategy === OffsetStrategy.Shared) shareOffsets(AllocationInfo.coarseOffset, Bits.read(4));
    else
      for (let index = Coupling.firstChannel; index <= Header.channelCount; index++)
        channels[index].fineOffset = Bits.read(4);
    reallocateAll();
  }

  const hasFastGains = Frame.hasFastGains && Bits.flag();
  for (let index = Coupling.firstChannel; index <= Header.channelCount; index++) {
    const channel = channels[index];
    const code = hasFastGains ? Bits.read(3) : DEFAULT_FAST_GAIN_CODE;
    if (code !== channel.fastGainCode) channel.needsAllocation = true;
    channel.fastGainCode = code;
  }
  if (Header.streamType === StreamType.Independent) skipOptional(10); // convsnroffst
}

function checkOffsets(): bool {
  let offsets = AllocationInfo.coarseOffset;
  for (let index = Coupling.firstChannel; index <= Header.channelCount; index++) offsets |= channels[index].fineOffset;
  if (AllocationInfo.isMuted !== (offsets === 0)) reallocateAll();
  AllocationInfo.isMuted = offsets === 0;
  return offsets !== NOT_SENT;
}

function readDeltas(): bool {
  let modes = 0;
  for (let index = Coupling.firstChannel; index <= Header.mainCount; index++) modes |= Bits.read(2) << (2 * index);
  for (let index = Coupling.firstChannel; index <= Header.mainCount; index++) {
    const mode = (modes >> (2 * index)) & 3;
    if (mode === DeltaMode.Keep) continue;
    const channel = channels[index];
    channel.deltaCount = 0;
    channel.needsAllocation = true;
    if (mode === DeltaMode.Reserved || (mode === DeltaMode.New && !readSegments(channel))) return false;
  }
  return true;
}

function readSegments(channel: Channel): bool {
  const bandCount = BANDS - channel.firstBand;
  channel.deltas.clear(BANDS);
  for (let left = Bits.read(3) + 1; left > 0; left--) {
    const start = channel.deltaCount + Bits.read(5);
    channel.deltaCount = start + Bits.read(4);
    const code = Bits.read(3);
    if (channel.deltaCount > bandCount) return false;
    for (let band = start; band < channel.deltaCount; band++)
      channel.deltas[band] = (128 * (code - (code < 4 ? 4 : 3))) as i16;
  }
  return true;
}
