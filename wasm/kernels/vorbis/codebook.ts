// Codebooks as packets use them (3.3). `codebook-reader.ts` builds them.
import { entryLength, entryValue, HuffmanTable } from '../common/huffman';
import { LowBits } from '../common/low-bits';
import { Floats, Span } from '../common/span';

/** An entry's _rank_ is its place among the used entries. Sparse books would waste most of a table of all of them. */
@final
@unmanaged
export class Codebook {
  dimensions: i32 = 0;
  entryCount: i32 = 0;
  usedCount: i32 = 0;
  /** Its values are ranks. */
  table: HuffmanTable<i32> = changetype<HuffmanTable<i32>>(0);
  rootBits: i32 = 0;
  /** By rank: the entry's number and its codeword's length, packed by `entryOf`. */
  usedEntries: Span<i32> = changetype<Span<i32>>(0);
  hasVectors: bool = false;
  /** By rank, `dimensions` values each. */
  vectors: Floats = changetype<Floats>(0);

  /** -1 at the end of the packet, or if the book is empty. */
  @inline
  readRank(): i32 {
    const entry = this.table.lookUpLowFirst(LowBits.windowAt(LowBits.cursor), this.rootBits);
    return entry !== 0 && LowBits.skip(entryLength(entry)) ? entryValue(entry) : -1;
  }

  /** The entry's number, or -1 as from `readRank`. */
  @inline
  readScalar(): i32 {
    const rank = this.readRank();
    return rank < 0 ? -1 : entryValue(this.usedEntries[rank]);
  }

  @inline
  vectorOf(rank: i32): Floats {
    return this.vectors.from(rank * this.dimensions);
  }
}
