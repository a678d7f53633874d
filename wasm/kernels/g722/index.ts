// The decoder of ITU-T G.722 in mode 1, 64 kbit/s. Names in capitals are those of the computational details, clause 6.
import { allocate, Heap } from '../common/heap';
import { tableAt } from '../common/span';
import { MAX_OCTETS, Pair, Signal } from './bands';
import { predictFromPoles, predictFromZeros, resetPredictors, ZERO_COUNT } from './predictor';
import { joinBands, resetQmf } from './qmf';
import { decodeDifferences, resetQuantizers } from './quantizer';

export const INPUT_BYTES: i32 = MAX_OCTETS;
export const INPUT_AREA: usize = Heap.take(INPUT_BYTES);
export const OUTPUT_AREA: usize = Heap.take(2 * MAX_OCTETS * sizeof<i32>());

const coreDifferences = new Signal<Pair>(ZERO_COUNT);
const fineDifferences = allocate<Pair>(MAX_OCTETS);
const estimates = allocate<Pair>(MAX_OCTETS);

export function reset(): void {
  resetQuantizers();
  coreDifferences.reset();
  resetPredictors();
  resetQmf();
}

/** Returns the number of samples. */
export function decode(octetCount: i32): i32 {
  decodeDifferences(tableAt<u8>(INPUT_AREA), octetCount, coreDifferences.values, fineDifferences);
  predictFromZeros(coreDifferences.values, octetCount, estimates);
  predictFromPoles(coreDifferences.values, octetCount, estimates);
  coreDifferences.advance(octetCount);
  joinBands(estimates, fineDifferences, octetCount, tableAt<i32>(OUTPUT_AREA));
  return 2 * octetCount;
}
