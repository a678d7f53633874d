// Spectral extension (E-AC-3): the top of a spectrum is copied from lower down, mixed with noise, and scaled by band.
import { Bits } from '../../common/bits';
import { fillVectors, LANES, plus, scaleInto, sumOfLanes, times, zeros } from '../../common/simd';
import { Floats, tableAt } from '../../common/span';
import { BINS, Channel, channels, MAX_SUBBANDS } from '../channel';
import { Header, Mode } from '../syntax/header';
import { Banding, readCoordinate, SUBBAND_BINS } from '../syntax/subbands';
import { DEFAULT_EXTENSION_JOINS } from '../tables/strategies';
import { addNoise } from './noise';

const BASE_BIN = 25;
/** Each band's root mean square, once it is copied. */
const BAND_LEVELS = memory.data(MAX_SUBBANDS * sizeof<f32>(), 16);
const NOISE_SCALES = memory.data(BINS * sizeof<f32>(), 16);
/** By a notch's code: its gain two bins from its middle. */
const NOTCH_GAINS = memory.data(32 * sizeof<f32>(), 16);

export class Extension {
  static inUse: bool = false;
  static bands: Banding = new Banding(BASE_BIN, DEFAULT_EXTENSION_JOINS);
  /** The first bin that is copied. */
  static sourceBin: i32 = 0;
}

export function prepareExtension(): void {
  const fifteenthRootOfHalf = 0.9548416039104165;
  for (let code = 0, gain = fifteenthRootOfHalf; code < 32; code++, gain *= fifteenthRootOfHalf) {
    tableAt<f32>(NOTCH_GAINS)[code] = gain as f32;
  }
}

/** False if the block's fields are invalid. */
export function readExtension(block: i32): bool {
  if (block === 0) {
    Extension.inUse = false;
    Extension.bands.beginFrame();
  }
  if (!Header.isEnhanced) return true;
  if ((block === 0 || Bits.flag()) && !readStrategy()) return false;
  for (let index = 1; index <= Header.mainCount; index++) {
    const channel = channels[index];
    if (channel.isExtended && (!channel.wasExtended || Bits.flag())) readCoordinates(channel);
    if (channel.isExtended && !channel.hasExtensionGains) return false;
    channel.wasExtended = channel.isExtended;
  }
  return true;
}

/** Above 7, a code counts two sub-bands at a time. */
function subbandOf(code: i32): i32 {
  return code <= 7 ? code : 2 * code - 7;
}

function readStrategy(): bool {
  Extension.inUse = Bits.flag();
  for (let index = 1; index <= Header.mainCount; index++) {
    channels[index].isExtended = Extension.inUse && (Header.acmod === Mode.Mono || Bits.flag());
  }
  if (!Extension.inUse) return true;
  const source = Bits.read(2);
  const first = subbandOf(Bits.read(3) + 2);
  const end = subbandOf(Bits.read(3) + 5);
  if (source >= first || first >= end) return false;
  Extension.sourceBin = BASE_BIN + SUBBAND_BINS * source;
  if (Extension.bands.read(first, end, Bits.flag())) {
    for (let index = 1; index <= Header.mainCount; index++) channels[index].hasExtensionGains = false;
  }
  return true;
}

function readCoordinates(channel: Channel): void {
  const bands = Extension.bands;
  const blend = (Bits.read(5) as f32) / 32;
  const masterCode = Bits.read(2);
  for (let band = 0; band < bands.bandCount; band++) {
    const middle = ((bands.edges[band] + bands.edges[band + 1]) as f32) / (bands.endBin as f32) / 2;
    const noiseShare = max<f32>(middle - blend, 0);
    const gain = readCoordinate(2, masterCode) * 32;
    channel.copyGains[band] = gain * sqrt<f32>(1 - noiseShare);
    // Uniform noise within ±1 has a third of unit power.
    channel.noiseGains[band] = gain * sqrt<f32>(3 * noiseShare);
  }
  channel.hasExtensionGains = true;
}

export function extend(channel: Channel, spectrum: Floats): void {
  const bands = Extension.bands;
  const seams = copyBands(spectrum);
  for (let band = 0; band < bands.bandCount; band++) {
    if (channel.notchCode >= 0 && (seams >> band) & 1) notch(spectrum.from(bands.edges[band]), channel.notchCode);
  }
  const noiseScales = tableAt<f32>(NOISE_SCALES);
  for (let band = 0; band < bands.bandCount; band++) {
    const bin = bands.edges[band];
    const binCount = bands.edges[band + 1] - bin;
    scaleInto(spectrum.from(bin), spectrum.from(bin), channel.copyGains[band], binCount);
    fillVectors(noiseScales.from(bin), channel.noiseGains[band] * tableAt<f32>(BAND_LEVELS)[band], binCount);
  }
  const extended = spectrum.from(bands.startBin);
  addNoise(extended, extended, noiseScales.from(bands.startBin), 1, bands.endBin - bands.startBin);
}

/** Fills and measures the bands. Returns a bit for each one that starts the source afresh. */
function copyBands(spectrum: Floats): i32 {
  const bands = Extension.bands;
  const sourceEnd = bands.startBin;
  let source = Extension.sourceBin;
  let seams = 1;
  for (let band = 0; band < bands.bandCount; band++) {
    const start = bands.edges[band];
    const end = bands.edges[band + 1];
    if (source + end - start > sourceEnd) {
      source = Extension.sourceBin;
      seams |= 1 << band;
    }
    let energy = zeros();
    for (let bin = start; bin < end; bin += LANES, source += LANES) {
      if (source === sourceEnd) source = Extension.sourceBin;
      const values = spectrum.vector(source);
      spectrum.setVector(bin, values);
      energy = plus(energy, times(values, values));
    }
    tableAt<f32>(BAND_LEVELS)[band] = sqrt<f32>(sumOfLanes(energy) / ((end - start) as f32));
  }
  return seams;
}

function notch(seam: Floats, code: i32): void {
  const gain = tableAt<f32>(NOTCH_GAINS)[code];
  // Three nested stretches, so that the middle bin gets the gain three times.
  for (let reach = 0; reach <= 2; reach++) for (let bin = -reach; bin <= reach; bin++) seam[bin] = seam[bin] * gain;
}
