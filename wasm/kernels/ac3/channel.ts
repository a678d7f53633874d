import { allocate } from '../common/heap';
import { Floats, Span, tableAt } from '../common/span';
import { BAND_EDGES, BANDS } from './tables/allocation';

export const BINS = 256;
export const MAX_BLOCKS = 6;
/** Of one substream: five main channels and the LFE. */
export const MAX_CODED_CHANNELS = 6;
/** Coupling has up to 18 sub-bands, and spectral extension 15. */
export const MAX_SUBBANDS = 18;

/** Room for a loop that writes two vectors at a time to run over the last bin. */
export const PADDED_BINS = BINS + 32;

/** A main channel, the LFE or the coupling channel: what the frame has sent for it so far, and its coefficients. */
@final
@unmanaged
export class Channel {
  /** For each block in turn. */
  spectra: Floats = allocate<f32>(MAX_BLOCKS * BINS);
  /** Bit n is set if block n has two short transforms. */
  switchedBlocks: i32 = 0;
  isDithered: bool = false;
  usesHybridTransform: bool = false;

  /** By block. */
  exponentStrategies: Span<u8> = allocate<u8>(MAX_BLOCKS);
  /** The bins that have exponents. `endBin` is 0 before the frame's first. */
  startBin: i32 = 0;
  endBin: i32 = 0;
  exponents: Span<u8> = allocate<u8>(PADDED_BINS);

  /** -1 until it is sent. */
  fineOffset: i32 = -1;
  fastGainCode: i32 = 0;
  /** What to add to the mask, from the channel's first band on. */
  deltas: Span<i16> = allocate<i16>(BANDS);
  deltaCount: i32 = 0;
  /** Whether anything has changed that the next three were worked out from. */
  needsAllocation: bool = true;
  quantisers: Span<u8> = allocate<u8>(PADDED_BINS);
  /** Two to the minus exponent. */
  scales: Floats = allocate<f32>(PADDED_BINS);
  /** The same in the bins that get no bits, and 0 in all others. */
  emptyScales: Floats = allocate<f32>(PADDED_BINS);

  isCoupled: bool = false;
  wasCoupled: bool = false;
  hasCouplingGains: bool = false;
  /** By band. */
  couplingGains: Floats = allocate<f32>(MAX_SUBBANDS);

  isExtended: bool = false;
  wasExtended: bool = false;
  hasExtensionGains: bool = false;
  /** -1 for none. */
  notchCode: i32 = -1;
  /** By band: the weights of the copied bins, and of noise at their level. */
  copyGains: Floats = allocate<f32>(MAX_SUBBANDS);
  noiseGains: Floats = allocate<f32>(MAX_SUBBANDS);

  /** Nothing is carried from one frame to the next. */
  beginFrame(): void {
    this.switchedBlocks = 0;
    this.isDithered = false;
    this.usesHybridTransform = false;
    this.endBin = 0;
    this.fineOffset = -1;
    this.deltaCount = 0;
    this.isCoupled = false;
    this.wasCoupled = false;
    this.hasCouplingGains = false;
    this.isExtended = false;
    this.wasExtended = false;
    this.hasExtensionGains = false;
    this.notchCode = -1;
  }

  /** The band of the bit allocation that holds `startBin`. */
  get firstBand(): i32 {
    let band = 0;
    while ((tableAt<u8>(BAND_EDGES)[band + 1] as i32) <= this.startBin) band++;
    return band;
  }

  @inline
  spectrum(block: i32): Floats {
    return this.spectra.from(block * BINS);
  }
}

/** The coupling channel's place in `channels`. The main channels follow from 1 on, and then the LFE, as they are coded. */
export const COUPLING = 0;

export const channels = allocate<Channel>(1 + MAX_CODED_CHANNELS);
for (let index = 0; index <= MAX_CODED_CHANNELS; index++) channels[index] = new Channel();
