import { Bits } from '../../common/bits';

/** A count whose largest value means that eight more bits are added to it. */
export function readEscapedCount(bitCount: i32): i32 {
  const count = Bits.read(bitCount);
  return count === (1 << bitCount) - 1 ? count + Bits.read(8) : count;
}
