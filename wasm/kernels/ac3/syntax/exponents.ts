// Exponents: each bin's power of two, sent as differences from the bin below.
import { Bits } from '../../common/bits';
import { Channel } from '../channel';

const MAX_EXPONENT: u32 = 24;
/** A group is three digits in base 5. */
const MAX_GROUP: u32 = 124;

/**
 * Fills the bins from `firstBin` to the channel's end, going on from the exponent `previous`. Under strategies 1, 2 and
 * 3, a difference serves 1, 2 and 4 bins. False if they are invalid.
 */
export function readExponents(channel: Channel, strategy: i32, firstBin: i32, previous: u32): bool {
  const runBins = 1 << (strategy - 1);
  const end = changetype<usize>(channel.exponents.from(channel.endBin));
  let exponent = previous;
  for (let run = changetype<usize>(channel.exponents.from(firstBin)); run < end; run += 3 * runBins) {
    const group: u32 = Bits.read(7);
    const first = exponent + group / 25 - 2;
    const second = first + ((group / 5) % 5) - 2;
    exponent = second + (group % 5) - 2;
    if (group > MAX_GROUP || max(max(first, second), exponent) > MAX_EXPONENT) return false;
    // Each store fills four bins, and the next overwrites those that are too many.
    store<u32>(run, first * 0x01010101);
    store<u32>(run + runBins, second * 0x01010101);
    store<u32>(run + 2 * runBins, exponent * 0x01010101);
  }
  return true;
}
