// An audio block: its fields in the order in which they come, and the steps from mantissas to coefficients.
import { Bits } from '../common/bits';
import { fillVectors, LANES } from '../common/simd';
import { allocateBits } from './allocation';
import { BINS, Channel, COUPLING, channels } from './channel';
import { Fault } from './fault';
import { beginMantissas, readMantissas } from './mantissas';
import { readAllocationInfo } from './syntax/allocation-info';
import { readExponents } from './syntax/exponents';
import { Frame } from './syntax/frame';
import { Header, levelSetCount, Mode, StreamType, skipOptional } from './syntax/header';
import { Coupling, decouple, readCoupling } from './tools/coupling';
import { Extension, extend, readExtension } from './tools/extension';
import { readHybridMantissas } from './tools/hybrid';
import { dither, seedNoise } from './tools/noise';
import { readRematrixing, rematrix } from './tools/rematrixing';

const LFE_BINS = 7;
const MAX_BANDWIDTH_CODE = 60;

/** Leaves each channel's coefficients in its spectrum for `block`. `blockNumber` counts from the start of the stream. */
export function decodeBlock(block: i32, blockNumber: i32): Fault {
  readFlags(block);
  if (!readExtension(block)) return Fault.Malformed;
  const fault = readCoupling(block);
  if (fault !== Fault.None) return fault;
  if (Header.acmod === Mode.Stereo) readRematrixing(block);
  if (!Header.isEnhanced) readExponentStrategies(block);
  if (!readBandwidths(block) || !readAllExponents(block) || !readAllocationInfo(block)) return Fault.Malformed;
  if (Frame.hasSkipFields && Bits.flag()) Bits.skip(8 * Bits.read(9));
  readAllMantissas(block);
  if (Bits.overran) return Fault.Malformed;
  completeSpectra(block, blockNumber);
  return Fault.None;
}

function readFlags(block: i32): void {
  if (Frame.hasBlockSwitches) {
    for (let index = 1; index <= Header.mainCount; index++) channels[index].switchedBlocks |= Bits.read(1) << block;
  }
  for (let index = 1; index <= Header.mainCount; index++)
    channels[index].isDithered = !Frame.hasDitherFlags || Bits.flag();
  for (let set = 0; set < levelSetCount(); set++) skipOptional(8); // dynrng
}

function readExponentStrategies(block: i32): void {
  for (let index = Coupling.firstChannel; index <= Header.channelCount; index++) {
    channels[index].exponentStrategies[block] = Bits.read(index > Header.mainCount ? 1 : 2) as u8;
  }
}

/** Where a channel's own bins have to end, or 0 if that is for it to say. */
function imposedEndBin(index: i32): i32 {
  if (index === COUPLING) return Coupling.bands.endBin;
  if (index > Header.mainCount) return LFE_BINS;
  if (channels[index].isCoupled) return Coupling.bands.startBin;
  return channels[index].isExtended ? Extension.bands.startBin : 0;
}

/** False if a bandwidth is invalid, or if exponents are kept that do not cover just the channel's bins. */
function readBandwidths(block: i32): bool {
  for (let index = Coupling.firstChannel; index <= Header.channelCount; index++) {
    const channel = channels[index];
    const startBin = index === COUPLING ? Coupling.bands.startBin : 0;
    let endBin = imposedEndBin(index);
    if (channel.exponentStrategies[block] === 0) {
      if (channel.endBin === 0 || channel.startBin !== startBin || (endBin > 0 && channel.endBin !== endBin))
        return false;
      continue;
    }
    if (endBin === 0) {
      const code = Bits.read(6);
      if (code > MAX_BANDWIDTH_CODE) return false;
      endBin = 73 + 3 * code;
    }
    channel.startBin = startBin;
    channel.endBin = endBin;
  }
  return true;
}

function readAllExponents(block: i32): bool {
  for (let index = Coupling.firstChannel; index <= Header.channelCount; index++) {
    const channel = channels[index];
    const strategy: i32 = channel.exponentStrategies[block];
    if (strategy === 0) continue;
    channel.needsAllocation = true;
    const first = Bits.read(4);
    if (index === COUPLING) {
      if (!readExponents(channel, strategy, channel.startBin, 2 * first)) return false;
      continue;
    }
    channel.exponents[0] = first as u8;
    if (!readExponents(channel, strategy, 1, first)) return false;
    if (index <= Header.mainCount) Bits.skip(2); // gainrng
  }
  return true;
}

function readAllMantissas(block: i32): void {
  beginMantissas();
  let hasReadCoupling = false;
  for (let index = 1; index <= Header.channelCount; index++) {
    readCoefficients(channels[index], block);
    if (channels[index].isCoupled && !hasReadCoupling) {
      readCoefficients(channels[COUPLING], block);
      hasReadCoupling = true;
    }
  }
}

function readCoefficients(channel: Channel, block: i32): void {
  if (channel.usesHybridTransform && block > 0) return;
  if (channel.needsAllocation) allocateBits(channel);
  if (channel.usesHybridTransform) readHybridMantissas(channel);
  else readMantissas(channel, channel.spectrum(block));
}

function completeSpectra(block: i32, blockNumber: i32): void {
  // Each channel of each substream has two sources of noise: for dither, and for spectral extension.
  const firstSource = Header.streamType === StreamType.Dependent ? 14 * (1 + Header.substreamId) : 0;
  for (let index = 1; index <= Header.channelCount; index++) {
    const channel = channels[index];
    const spectrum = channel.spectrum(block);
    // Whole vectors, so that the next block's coefficients, which the hybrid transform has set, are not touched.
    const codedEnd = (channel.endBin + LANES - 1) & -LANES;
    fillVectors(spectrum.from(codedEnd), 0, BINS - codedEnd);
    if (channel.isDithered) {
      seedNoise(blockNumber, firstSource + 2 * index);
      dither(channel, block, spectrum);
    }
    if (channel.isCoupled) decouple(index, block);
  }
  if (Header.acmod === Mode.Stereo) rematrix(block);
  for (let index = 1; index <= Header.mainCount; index++) {
    if (!channels[index].isExtended) continue;
    seedNoise(blockNumber, firstSource + 2 * index + 1);
    extend(channels[index], channels[index].spectrum(block));
  }
}
