import { Bits } from './bits';
import { allocate, Span } from './span';

const ROOT_BITS = 10;
const BRANCH_BITS = 4;
/** No code here needs more entries. */
const MAX_ENTRIES = 4096;
const SYMBOL_SHIFT = 6;
const LENGTH_MASK = (1 << SYMBOL_SHIFT) - 1;
const ENTRIES_PER_VECTOR = 8;

/** `count` is a power of two. */
function fillEntries(entries: Span<i16>, count: i32, entry: i16): void {
  if (count < ENTRIES_PER_VECTOR) for (let index = 0; index < count; index++) entries[index] = entry;
  else for (let index = 0; index < count; index += ENTRIES_PER_VECTOR) entries.setVector(index, i16x8.splat(entry));
}

/** A Huffman code as the tables list it. */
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

  private marked(symbol: i32): i32 {
    return changetype<Span<i32>>(changetype<usize>(this) + offsetof<CodeList>())[symbol];
  }
}

/**
 * Looks codewords up by their first ten bits, and the rare longer ones by four more bits at a time. An entry holds a
 * symbol and the bits to consume or, if negative, minus the index of a branch.
 */
@final
@unmanaged
export class HuffmanTable {
  /** `trailingBits`, if given, has for each symbol the bits after its codeword that are consumed along with it. */
  static build(code: CodeList, trailingBits: Span<u8> | null = null): HuffmanTable {
    const entries = allocate<i16>(MAX_ENTRIES);
    let entryCount = 1 << ROOT_BITS;
    for (let symbol = 0; symbol < code.count; symbol++) {
      let rest = (code.codeword(symbol) << (32 - code.length(symbol))) as u32;
      let restLength = code.length(symbol);
      let level = entries;
      let levelBits = ROOT_BITS;
      while (restLength > levelBits) {
        const index = (rest >>> (32 - levelBits)) as i32;
        if (level[index] === 0) {
          level[index] = -entryCount as i16;
          entryCount += 1 << BRANCH_BITS;
        }
        level = entries.from(-(level[index] as i32));
        rest <<= levelBits;
        restLength -= levelBits;
        levelBits = BRANCH_BITS;
      }
      const consumed = code.length(symbol) + (trailingBits ? (trailingBits[symbol] as i32) : 0);
      const matches = level.from((rest >>> (32 - levelBits)) as i32);
      fillEntries(matches, 1 << (levelBits - restLength), ((symbol << SYMBOL_SHIFT) | consumed) as i16);
    }
    // Shrinking the newest allocation gives the rest back, and leaves it where it is.
    return changetype<HuffmanTable>(heap.realloc(changetype<usize>(entries), entryCount * sizeof<i16>()));
  }

  @inline
  static symbolOf(entry: i32): i32 {
    return entry >>> SYMBOL_SHIFT;
  }

  @inline
  static lengthOf(entry: i32): i32 {
    return entry & LENGTH_MASK;
  }

  /** The entry for the codeword at the top of `window`. Every code is complete, so there always is one. */
  @inline
  lookUp(window: u64): i32 {
    const entries = changetype<Span<i16>>(this);
    let entry: i32 = entries[(window >>> (64 - ROOT_BITS)) as i32];
    if (entry < 0) {
      let rest = window << ROOT_BITS;
      do {
        entry = entries[((rest >>> (64 - BRANCH_BITS)) as i32) - entry];
        rest <<= BRANCH_BITS;
      } while (entry < 0);
    }
    return entry;
  }
}

/** A code whose symbols stand for consecutive integers. */
@unmanaged
export class DifferenceCode {
  private table: HuffmanTable;
  private firstValue: i32;

  constructor(codeList: usize) {
    this.table = HuffmanTable.build(changetype<CodeList>(codeList));
    this.firstValue = changetype<CodeList>(codeList).firstValue;
  }

  @inline
  read(): i32 {
    const entry = this.table.lookUp(Bits.windowAt(Bits.position));
    Bits.position += HuffmanTable.lengthOf(entry);
    return this.firstValue + HuffmanTable.symbolOf(entry);
  }
}
