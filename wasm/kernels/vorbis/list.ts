import { allocate } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { Span } from '../common/span';

const REFERENCE_BITS = 8;

/** One of the setup header's numbered lists, to whose items its later parts refer. */
@final
@unmanaged
export class List<Item> {
  count: i32;
  items: Span<Item>;

  /** Reads the length, which the header states less one. The caller reads the items. */
  constructor(countBits: i32) {
    const count = LowBits.read(countBits) + 1;
    this.count = count;
    this.items = allocate<Item>(count);
  }

  /** Null if there is no such item. */
  find(number: i32): Item | null {
    return (number as u32) < (this.count as u32) ? this.items[number] : null;
  }

  /** The item whose number comes next in the header. */
  readReference(): Item | null {
    return this.find(LowBits.read(REFERENCE_BITS));
  }
}
