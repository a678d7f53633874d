// Rematrixing: in up to four bands, a stereo pair is coded as its sum and its difference.
import { Bits } from '../../common/bits';
import { LANES, minus, plus } from '../../common/simd';
import { tableAt } from '../../common/span';
import { BINS, channels } from '../channel';
import { Header } from '../syntax/header';
import { Coupling } from './coupling';
import { Extension } from './extension';

const BAND_COUNT = 4;
const EDGES = memory.data<i32>([13, 25, 37, 61, 253]);

/** Bit n is set if band n is rematrixed. */
let flaggedBands = 0;

export function readRematrixing(block: i32): void {
  if (block === 0) flaggedBands = 0;
  if (!((Header.isEnhanced && block === 0) || Bits.flag())) return;
  const limit = Coupling.inUse ? Coupling.bands.startBin : Extension.inUse ? Extension.bands.startBin : BINS;
  flaggedBands = 0;
  for (let band = 0; band < BAND_COUNT && tableAt<i32>(EDGES)[band] < limit; band++)
    flaggedBands |= Bits.read(1) << band;
}

export function rematrix(block: i32): void {
  const left = channels[1].spectrum(block);
  const right = channels[2].spectrum(block);
  const codedEnd = min(channels[1].endBin, channels[2].endBin);
  for (let band = 0; band < BAND_COUNT; band++) {
    if (((flaggedBands >> band) & 1) === 0) continue;
    const end = min(tableAt<i32>(EDGES)[band + 1], codedEnd);
    let bin = tableAt<i32>(EDGES)[band];
    for (; bin + LANES <= end; bin += LANES) {
      const sum = left.vector(bin);
      const difference = right.vector(bin);
      left.setVector(bin, plus(sum, difference));
      right.setVector(bin, minus(sum, difference));
    }
    for (; bin < end; bin++) {
      const sum = left[bin];
      left[bin] = sum + right[bin];
      right[bin] = sum - right[bin];
    }
  }
}
