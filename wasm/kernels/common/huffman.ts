import { Heap } from './heap';
import { Span, VECTOR_BYTES } from './span';

export const USUAL_ROOT_BITS = 10;
const BRANCH_BITS = 4;
const VALUE_SHIFT = 6;
const LENGTH_MASK = (1 << VALUE_SHIFT) - 1;

export enum BitOrder {
  HighFirst,
  LowFirst,
}

/** An entry of a table. `value` has 9 bits in a table of `i16`, and 25 in one of `i32`. `length` is 1 to 63. */
export function entryOf(value: i32, length: i32): i32 {
  return (value << VALUE_SHIFT) | length;
}

export function entryValue(entry: i32): i32 {
  return entry >>> VALUE_SHIFT;
}

/** The bits to consume. */
export function entryLength(entry: i32): i32 {
  return entry & LENGTH_MASK;
}

function reverseBits(word: u32): u32 {
  let bits = ((word & 0x55555555) << 1) | ((word >>> 1) & 0x55555555);
  bits = ((bits & 0x33333333) << 2) | ((bits >>> 2) & 0x33333333);
  return bswap<u32>(((bits & 0x0f0f0f0f) << 4) | ((bits >>> 4) & 0x0f0f0f0f));
}

/**
 * Looks codewords up by their first few bits, and the rare longer ones by four more bits at a time. A negative entry is
 * minus the index of a branch. Bits that begin no codeword give 0.
 */
@final
@unmanaged
export class HuffmanTable<Entry> {
  /** The entry for the codeword at the top of `window`. */
  @inline
  lookUp(window: u64, rootBits: i32 = USUAL_ROOT_BITS): i32 {
    const entries = changetype<Span<Entry>>(this);
    let entry = entries[(window >>> ((64 - rootBits) as u64)) as i32] as i32;
    if (entry < 0) {
      let rest = window << (rootBits as u64);
      do {
        entry = entries[((rest >>> (64 - BRANCH_BITS)) as i32) - entry] as i32;
        rest <<= BRANCH_BITS;
      } while (entry < 0);
    }
    return entry;
  }

  /** The entry for the codeword at the bottom of `window`, in a table built for that order. */
  @inline
  lookUpLowFirst(window: u64, rootBits: i32): i32 {
    const entries = changetype<Span<Entry>>(this);
    let entry = entries[(window as i32) & ((1 << rootBits) - 1)] as i32;
    if (entry < 0) {
      let rest = window >>> (rootBits as u64);
      do {
        entry = entries[((rest as i32) & ((1 << BRANCH_BITS) - 1)) - entry] as i32;
        rest >>>= BRANCH_BITS;
      } while (entry < 0);
    }
    return entry;
  }
}

/** Builds a table at the top of the heap, so nothing else may be allocated between `begin` and the last `add`. */
@final
@unmanaged
export class HuffmanBuilder<Entry> {
  /** The table's size so far. */
  entryCount: i32 = 0;
  private entries: Span<Entry> = changetype<Span<Entry>>(0);
  private rootBits: i32 = 0;
  private maxEntries: i32 = 0;

  constructor(private order: BitOrder) {}

  /** Returns an empty table, which `add` fills. Its branches stop at `maxEntries`, or at what an entry can point to. */
  begin(rootBits: i32 = USUAL_ROOT_BITS, maxEntries: i32 = i32.MAX_VALUE): HuffmanTable<Entry> {
    this.rootBits = rootBits;
    this.maxEntries = sizeof<Entry>() === sizeof<i16>() ? min(maxEntries, i16.MAX_VALUE as i32) : maxEntries;
    this.entryCount = 1 << rootBits;
    this.entries = changetype<Span<Entry>>(Heap.take((this.entryCount as usize) << alignof<Entry>()));
    this.entries.clear(this.entryCount);
    return changetype<HuffmanTable<Entry>>(this.entries);
  }

  /**
   * `codeword` has 1 to 32 bits, of which the highest comes first in the stream. False if the table is full, or if the
   * codeword continues another. Whatever is added, neither this nor a look-up leaves the table.
   */
  add(codeword: u32, length: i32, entry: i32): bool {
    let rest = codeword << (32 - length);
    let restLength = length;
    let level = this.entries;
    let levelBits = this.rootBits;
    while (restLength > levelBits) {
      const index = this.indexOf(rest, levelBits);
      if ((level[index] as i32) > 0 || ((level[index] as i32) === 0 && !this.addBranch(level.from(index))))
        return false;
      level = this.entries.from(-(level[index] as i32));
      rest <<= levelBits;
      restLength -= levelBits;
      levelBits = BRANCH_BITS;
    }
    const first = this.indexOf(rest, levelBits);
    if (this.order === BitOrder.HighFirst) this.fill(level.from(first), 1 << (levelBits - restLength), entry);
    else for (let index = first; index < 1 << levelBits; index += 1 << restLength) level[index] = entry as Entry;
    return true;
  }

  @inline
  private indexOf(bits: u32, bitCount: i32): i32 {
    return this.order === BitOrder.HighFirst ? bits >>> (32 - bitCount) : reverseBits(bits) & ((1 << bitCount) - 1);
  }

  private addBranch(link: Span<Entry>): bool {
    const first = this.entryCount;
    if (first > this.maxEntries - (1 << BRANCH_BITS)) return false;
    this.entryCount += 1 << BRANCH_BITS;
    Heap.resizeNewest(changetype<usize>(this.entries), (this.entryCount as usize) << alignof<Entry>());
    this.fill(this.entries.from(first), 1 << BRANCH_BITS, 0);
    link[0] = -first as Entry;
    return true;
  }

  /** `count` is a power of two. */
  @inline
  private fill(entries: Span<Entry>, count: i32, entry: i32): void {
    const perVector = (VECTOR_BYTES as i32) >> (alignof<Entry>() as i32);
    if (count < perVector) for (let index = 0; index < count; index++) entries[index] = entry as Entry;
    else
      for (let index = 0; index < count; index += perVector)
        entries.setVector(index, v128.splat<Entry>(entry as Entry));
  }
}

/** A fixed code as a kernel's tables list it: two numbers, then each codeword behind a leading 1 bit. */
@unmanaged
export class CodeList {
  count: i32;
  firstValue: i32;

  length(symbol: i32): i32 {
    return 31 - clz(this.marked(symbol));
  }

  codeword(symbol: i32): i32 {
    return this.marked(symbol) ^ (1 << this.length(symbol));
  }

  /** Its values are the symbols. `trailingBits` has for each the bits after its codeword that are consumed with it. */
  buildTable(trailingBits: Span<u8> | null = null): HuffmanTable<i16> {
    const builder = new HuffmanBuilder<i16>(BitOrder.HighFirst);
    const table = builder.begin();
    for (let symbol = 0; symbol < this.count; symbol++) {
      const consumed = this.length(symbol) + (trailingBits ? (trailingBits[symbol] as i32) : 0);
      builder.add(this.codeword(symbol), this.length(symbol), entryOf(symbol, consumed));
    }
    return table;
  }

  private marked(symbol: i32): i32 {
    return changetype<Span<i32>>(changetype<usize>(this) + offsetof<CodeList>())[symbol];
  }
}
