// What E-AC-3 says once for all the blocks of a frame (`audfrm`). AC-3 has fixed answers.
import { Bits } from '../../common/bits';
import { tableAt } from '../../common/span';
import { Channel, COUPLING, channels, MAX_BLOCKS } from '../channel';
import { FRAME_EXPONENT_STRATEGIES } from '../tables/strategies';
import { Header, Mode, StreamType, skipOptional } from './header';

/** `snroffststr`: which SNR offsets a block of E-AC-3 may send. */
export enum OffsetStrategy {
  None,
  Shared,
  PerChannel,
}

export class Frame {
  // Which fields the blocks have.
  static hasBlockSwitches: bool = false;
  static hasDitherFlags: bool = false;
  static hasAllocationCodes: bool = false;
  static hasFastGains: bool = false;
  static hasDeltas: bool = false;
  static hasSkipFields: bool = false;
  static offsetStrategy: OffsetStrategy = OffsetStrategy.None;
  /** The offsets of all blocks, if they send none. */
  static coarseOffset: i32 = 0;
  static fineOffset: i32 = 0;
  /** For E-AC-3. Bit n is set if block n has a coupling strategy, and if it uses coupling. */
  static couplingStrategyBlocks: i32 = 0;
  static coupledBlocks: i32 = 0;
}

/** False if they are invalid. */
export function readFrameParameters(): bool {
  for (let index = COUPLING; index <= Header.channelCount; index++) channels[index].beginFrame();
  if (Header.isEnhanced) return readEnhancedParameters();
  Frame.hasBlockSwitches = true;
  Frame.hasDitherFlags = true;
  Frame.hasAllocationCodes = true;
  Frame.hasDeltas = true;
  Frame.hasSkipFields = true;
  return true;
}

function readEnhancedParameters(): bool {
  const hasSixBlocks = Header.blockCount === MAX_BLOCKS;
  const hasStrategiesByBlock = !hasSixBlocks || Bits.flag();
  const allowsHybridTransform = hasSixBlocks && Bits.flag();
  Frame.offsetStrategy = Bits.read(2);
  const hasTransientData = Bits.flag();
  Frame.hasBlockSwitches = Bits.flag();
  Frame.hasDitherFlags = Bits.flag();
  Frame.hasAllocationCodes = Bits.flag();
  Frame.hasFastGains = Bits.flag();
  Frame.hasDeltas = Bits.flag();
  Frame.hasSkipFields = Bits.flag();
  const hasNotches = Bits.flag();

  readCouplingUse();
  if (hasStrategiesByBlock) readStrategiesByBlock();
  else readStrategiesByFrame();
  if (Header.hasLfe) {
    const strategies = channels[Header.channelCount].exponentStrategies;
    for (let block = 0; block < Header.blockCount; block++) strategies[block] = Bits.read(1) as u8;
  }
  // The strategies that a converter to AC-3 would use.
  if (Header.streamType === StreamType.Independent && (hasSixBlocks || Bits.flag())) Bits.skip(5 * Header.mainCount);
  if (allowsHybridTransform) readHybridTransformUse();
  if (Frame.offsetStrategy === OffsetStrategy.None) {
    Frame.coarseOffset = Bits.read(6);
    Frame.fineOffset = Bits.read(4);
  }
  // Transient pre-noise processing is an optional repair of finished samples, and is not done.
  if (hasTransientData) for (let index = 1; index <= Header.mainCount; index++) skipOptional(18);
  if (hasNotches) {
    for (let index = 1; index <= Header.mainCount; index++) if (Bits.flag()) channels[index].notchCode = Bits.read(5);
  }
  const blockStartBits = 4 + 32 - clz((Header.frameBytes >> 1) - 1);
  if (Header.blockCount > 1) skipOptional((Header.blockCount - 1) * blockStartBits);
  return Frame.offsetStrategy <= OffsetStrategy.PerChannel;
}

function readCouplingUse(): void {
  Frame.couplingStrategyBlocks = 0;
  Frame.coupledBlocks = 0;
  if (Header.acmod < Mode.Stereo) return;
  for (let block = 0, inUse = 0; block < Header.blockCount; block++) {
    if (block === 0 || Bits.flag()) {
      Frame.couplingStrategyBlocks |= 1 << block;
      inUse = Bits.read(1);
    }
    Frame.coupledBlocks |= inUse << block;
  }
}

function readStrategiesByBlock(): void {
  for (let block = 0; block < Header.blockCount; block++) {
    for (let index = (Frame.coupledBlocks >> block) & 1 ? COUPLING : 1; index <= Header.mainCount; index++) {
      channels[index].exponentStrategies[block] = Bits.read(2) as u8;
    }
  }
}

function readStrategiesByFrame(): void {
  for (let index = Frame.coupledBlocks !== 0 ? COUPLING : 1; index <= Header.mainCount; index++) {
    const row = tableAt<u8>(FRAME_EXPONENT_STRATEGIES).from(MAX_BLOCKS * Bits.read(5));
    channels[index].exponentStrategies.copyFrom(row, MAX_BLOCKS);
  }
}

function keepsFirstExponents(channel: Channel): bool {
  for (let block = 1; block < MAX_BLOCKS; block++) if (channel.exponentStrategies[block] !== 0) return false;
  return true;
}

function readHybridTransformUse(): void {
  const isCoupledAlike = Frame.coupledBlocks !== 0 && Frame.couplingStrategyBlocks === 1;
  for (let index = isCoupledAlike ? COUPLING : 1; index <= Header.channelCount; index++) {
    channels[index].usesHybridTransform = keepsFirstExponents(channels[index]) && Bits.flag();
  }
}
