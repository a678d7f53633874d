// The bit allocation: from a channel's exponents, by a model of masking, to the quantiser of each bin. The encoder has
// done the same sums, and one result that differs would misalign the rest of the frame.
import { LANES } from '../common/simd';
import { Span, tableAt } from '../common/span';
import { BINS, Channel, PADDED_BINS } from './channel';
import { AllocationInfo } from './syntax/allocation-info';
import { Header } from './syntax/header';
import {
  BAND_EDGES,
  BANDS,
  BAP,
  DB_KNEE,
  FAST_DECAY,
  FAST_GAIN,
  FLOOR,
  HEARING_THRESHOLD,
  HEBAP,
  LOG_ADD,
  SLOW_DECAY,
  SLOW_GAIN,
} from './tables/allocation';

/** The power of a bin whose exponent is 0. Each step of the exponent takes 128 off it. */
const FULL_POWER = 3072;
/** The bands in which the leaks may still be starting, and those that get a low-frequency correction. */
const OPENING_BANDS = 7;
const CORRECTED_BANDS = 22;
const BYTE_LANES = 16;

// By band.
const POWERS = memory.data((BANDS + 1) * sizeof<i32>(), 16);
const EXCITATIONS = memory.data(BANDS * sizeof<i32>(), 16);
/** By bin: the index into the table of quantisers that the bin would have if its exponent were 0. */
const HEADROOMS = memory.data(PADDED_BINS, 16);

function levelIn(table: usize, index: i32): i32 {
  return tableAt<i16>(table)[index];
}

function edgeOf(band: i32): i32 {
  return tableAt<u8>(BAND_EDGES)[band];
}

/** Sets the channel's quantisers and scales. */
export function allocateBits(channel: Channel): void {
  if (AllocationInfo.isMuted) {
    channel.quantisers.clear(BINS);
  } else {
    const firstBand = channel.firstBand;
    const endBand = sumPowers(channel, firstBand);
    excite(channel, firstBand, endBand);
    findHeadrooms(channel, firstBand, endBand);
    chooseQuantisers(channel);
  }
  findScales(channel);
  channel.needsAllocation = false;
}

/** Returns the band after the channel's last. */
function sumPowers(channel: Channel, firstBand: i32): i32 {
  const exponents = channel.exponents;
  const endBin = channel.endBin;
  let band = firstBand;
  for (let bin = channel.startBin; bin < endBin; band++) {
    const bandEnd = min(edgeOf(band + 1), endBin);
    let sum = FULL_POWER - ((exponents[bin] as i32) << 7);
    for (bin++; bin < bandEnd; bin++) {
      const power = FULL_POWER - ((exponents[bin] as i32) << 7);
      const stronger = max(sum, power);
      sum = stronger + tableAt<u8>(LOG_ADD)[min((2 * stronger - sum - power) >> 1, 255)];
    }
    tableAt<i32>(POWERS)[band] = sum;
  }
  return band;
}

/** `lowcomp`, which lowers the mask where the low spectrum rises steeply. */
function nextCorrection(correction: i32, band: i32, endBand: i32): i32 {
  if (band >= 20) return max(correction - 128, 0);
  if (band + 1 === endBand) return correction;
  const rise = tableAt<i32>(POWERS)[band + 1] - tableAt<i32>(POWERS)[band];
  return select(band < OPENING_BANDS ? 384 : 320, max(correction - ((rise >> 31) & 64), 0), rise === 256);
}

/** Spreads each band's power upwards, by one leak that decays fast and one that decays slowly. */
function excite(channel: Channel, firstBand: i32, endBand: i32): void {
  const powers = tableAt<i32>(POWERS);
  const excitations = tableAt<i32>(EXCITATIONS);
  const codes = AllocationInfo.codes;
  const slowDecay = levelIn(SLOW_DECAY, codes >> 9) >> Header.rateShift;
  const fastDecay = levelIn(FAST_DECAY, (codes >> 7) & 3) >> Header.rateShift;
  const slowGain = levelIn(SLOW_GAIN, (codes >> 5) & 3);
  const fastGain = levelIn(FAST_GAIN, channel.fastGainCode);
  // Only the coupling channel, which has no opening bands, starts from these.
  let fastLeak = 768 + 256 * (AllocationInfo.leakCodes >> 3);
  let slowLeak = 768 + 256 * (AllocationInfo.leakCodes & 7);
  let correction = 0;
  let band = firstBand;
  while (band < OPENING_BANDS) {
    correction = nextCorrection(correction, band, endBand);
    fastLeak = powers[band] - fastGain;
    slowLeak = powers[band] - slowGain;
    excitations[band++] = fastLeak - correction;
    if (band > 2 && powers[band - 1] <= powers[band]) break;
  }
  for (; band < endBand; band++) {
    correction = band < CORRECTED_BANDS ? nextCorrection(correction, band, endBand) : 0;
    fastLeak = max(fastLeak - fastDecay, powers[band] - fastGain);
    slowLeak = max(slowLeak - slowDecay, powers[band] - slowGain);
    excitations[band] = max(fastLeak - correction, slowLeak);
  }
}

function findHeadrooms(channel: Channel, firstBand: i32, endBand: i32): void {
  const knee = levelIn(DB_KNEE, (AllocationInfo.codes >> 3) & 3);
  const floor = levelIn(FLOOR, AllocationInfo.codes & 7);
  const offset = 64 * (AllocationInfo.coarseOffset - 15) + 4 * channel.fineOffset;
  const thresholds = tableAt<i16>(HEARING_THRESHOLD).from(Header.rateCode * BANDS);
  const rateShift = Header.rateShift;
  const deltaEnd = firstBand + channel.deltaCount;
  for (let band = firstBand; band < endBand; band++) {
    const raised = tableAt<i32>(EXCITATIONS)[band] + (max(knee - tableAt<i32>(POWERS)[band], 0) >> 2);
    let mask = max(raised, thresholds[band >> rateShift] as i32);
    if (band < deltaEnd) mask += channel.deltas[band - firstBand];
    const allowedNoise = (max(mask - offset - floor, 0) & 0x1fe0) + floor;
    const headroom = i8x16.splat(max((FULL_POWER - allowedNoise) >> 5, 0) as i8);
    // No band is wider than two vectors, and the next overwrites what is too much.
    const bins = tableAt<u8>(HEADROOMS).from(edgeOf(band));
    bins.setVector(0, headroom);
    bins.setVector(BYTE_LANES, headroom);
  }
}

function chooseQuantisers(channel: Channel): void {
  const table = tableAt<u8>(channel.usesHybridTransform ? HEBAP : BAP);
  for (let bin = channel.startBin; bin < channel.endBin; bin += BYTE_LANES) {
    const drops = i8x16.shl(channel.exponents.vector(bin), 2);
    let indexes = i8x16.min_u(i8x16.sub_sat_u(tableAt<u8>(HEADROOMS).vector(bin), drops), i8x16.splat(63));
    let quantisers = i8x16.splat(0);
    // A swizzle gives 0 for an index that is not in its quarter of the table.
    for (let quarter = 0; quarter < 64; quarter += BYTE_LANES) {
      quantisers = v128.or(quantisers, i8x16.swizzle(table.vector(quarter), indexes));
      indexes = i8x16.sub(indexes, i8x16.splat(BYTE_LANES as i8));
    }
    channel.quantisers.setVector(bin, quantisers);
  }
}

function widened(bytes: Span<u8>): v128 {
  return i32x4.extend_low_i16x8_u(v128.load8x8_u(changetype<usize>(bytes)));
}

function findScales(channel: Channel): void {
  const endBin = channel.endBin;
  const exponents = channel.exponents;
  const quantisers = channel.quantisers;
  const scales = channel.scales;
  const emptyScales = channel.emptyScales;
  for (let bin = channel.startBin; bin < endBin; bin += LANES) {
    const scale = i32x4.shl(i32x4.sub(i32x4.splat(127), widened(exponents.from(bin))), 23);
    scales.setVector(bin, scale);
    emptyScales.setVector(bin, v128.and(scale, i32x4.eq(widened(quantisers.from(bin)), i32x4.splat(0))));
  }
  // Loops over whole vectors then leave the bins past the end at 0.
  scales.setVector(endBin, f32x4.splat(0));
  emptyScales.setVector(endBin, f32x4.splat(0));
}
