// Channel coupling: above some bin, channels share one spectrum, and each has only a gain for every band of it.
import { Bits } from '../../common/bits';
import { scaleInto } from '../../common/simd';
import { tableAt } from '../../common/span';
import { BINS, COUPLING, channels } from '../channel';
import { Fault } from '../fault';
import { Frame } from '../syntax/frame';
import { Header, Mode } from '../syntax/header';
import { Banding, readCoordinate, SUBBAND_BINS } from '../syntax/subbands';
import { DEFAULT_COUPLING_JOINS } from '../tables/strategies';
import { Extension } from './extension';
import { dither } from './noise';

const BASE_BIN = 37;
const RIGHT = 2;
/** The coupling channel with one channel's own dither. */
const DITHERED = memory.data(BINS * sizeof<f32>(), 16);

export class Coupling {
  static inUse: bool = false;
  /** In the block before, within the frame. */
  static wasInUse: bool = false;
  static bands: Banding = new Banding(BASE_BIN, DEFAULT_COUPLING_JOINS);
  static hasPhaseFlags: bool = false;
  /** Bit n is set if the right channel is negated in band n. */
  static negatedBands: i32 = 0;

  /** Where a loop over the block's coded channels begins. */
  static get firstChannel(): i32 {
    return Coupling.inUse ? COUPLING : 1;
  }
}

export function readCoupling(block: i32): Fault {
  if (block === 0) {
    Coupling.inUse = false;
    Coupling.negatedBands = 0;
    Coupling.bands.beginFrame();
  }
  Coupling.wasInUse = Coupling.inUse;
  for (let index = 1; index <= Header.mainCount; index++) channels[index].wasCoupled = channels[index].isCoupled;

  if (Header.isEnhanced ? ((Frame.couplingStrategyBlocks >> block) & 1) === 1 : Bits.flag()) {
    Coupling.inUse = Header.isEnhanced ? ((Frame.coupledBlocks >> block) & 1) === 1 : Bits.flag();
    if (Coupling.inUse && Header.isEnhanced && Bits.flag()) return Fault.EnhancedCoupling;
    if (!readStrategy()) return Fault.Malformed;
  } else if (block === 0 && !Header.isEnhanced) {
    return Fault.Malformed;
  }
  return !Coupling.inUse || readCoordinates() ? Fault.None : Fault.Malformed;
}

function readStrategy(): bool {
  const isStereo = Header.acmod === Mode.Stereo;
  for (let index = 1; index <= Header.mainCount; index++) {
    channels[index].isCoupled = Coupling.inUse && ((Header.isEnhanced && isStereo) || Bits.flag());
  }
  if (!Coupling.inUse) return true;
  Coupling.hasPhaseFlags = isStereo && Bits.flag();
  const first = Bits.read(4);
  const end = Extension.inUse ? (Extension.bands.startBin - BASE_BIN) / SUBBAND_BINS : Bits.read(4) + 3;
  if (Header.acmod < Mode.Stereo || first >= end) return false;
  if (Coupling.bands.read(first, end, !Header.isEnhanced || Bits.flag())) {
    for (let index = 1; index <= Header.mainCount; index++) channels[index].hasCouplingGains = false;
  }
  return true;
}

function readCoordinates(): bool {
  const bandCount = Coupling.bands.bandCount;
  let hasNew = false;
  for (let index = 1; index <= Header.mainCount; index++) {
    const channel = channels[index];
    if (!channel.isCoupled) continue;
    if ((Header.isEnhanced && !channel.wasCoupled) || Bits.flag()) {
      const masterCode = Bits.read(2);
      for (let band = 0; band < bandCount; band++) channel.couplingGains[band] = 8 * readCoordinate(4, masterCode);
      channel.hasCouplingGains = true;
      hasNew = true;
    }
    if (!channel.hasCouplingGains) return false;
  }
  if (hasNew && Coupling.hasPhaseFlags) {
    Coupling.negatedBands = 0;
    for (let band = 0; band < bandCount; band++) Coupling.negatedBands |= Bits.read(1) << band;
  }
  return true;
}

/** Fills the coupled bins of a channel. */
export function decouple(index: i32, block: i32): void {
  const channel = channels[index];
  const target = channel.spectrum(block);
  const source = channel.isDithered ? tableAt<f32>(DITHERED) : channels[COUPLING].spectrum(block);
  if (channel.isDithered) dither(channels[COUPLING], block, source);
  const negatedBands = index === RIGHT && Coupling.hasPhaseFlags ? Coupling.negatedBands : 0;
  const edges = Coupling.bands.edges;
  for (let band = 0; band < Coupling.bands.bandCount; band++) {
    const gain = channel.couplingGains[band];
    const bin = edges[band];
    scaleInto(target.from(bin), source.from(bin), (negatedBands >> band) & 1 ? -gain : gain, edges[band + 1] - bin);
  }
}
