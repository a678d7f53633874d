// Codebooks as the setup header states them (3.2.1).
import { allocate, Heap } from '../common/heap';
import { BitOrder, entryLength, entryOf, entryValue, HuffmanBuilder } from '../common/huffman';
import { LowBits } from '../common/low-bits';
import { Floats, Span } from '../common/span';
import { Codebook } from './codebook';
import { SetupFault } from './fault';
import { ilog } from './ilog';

const SYNC = 0x564342;
const MAX_CODEWORD_BITS = 32;
/** A packet uses a dozen books or more, whose tables must share the processor's cache. */
const MAX_ROOT_BITS = 9;
const LENGTH_BITS = 5;
/** Of an entry in any of a book's tables. */
const WORD_BYTES = 4;
/** The reference decoder's bound. Within it, no vector overflows and none is denormal. */
const MAX_EXPONENT = 63;

enum Lookup {
  None,
  Lattice,
  Listed,
}

/** `float32_unpack` (9.2.2). */
function readFloat(): f32 {
  const mantissa = LowBits.read(21) as f32;
  const exponent = max(min(LowBits.read(10) - 788, MAX_EXPONENT), -MAX_EXPONENT);
  const magnitude = mantissa * reinterpret<f32>((exponent + 127) << 23);
  return LowBits.flag() ? -magnitude : magnitude;
}

/** `base` to the power of `exponent`, or some number above `ceiling` if that is. */
export function boundedPower(base: i32, exponent: i32, ceiling: i32): i64 {
  if (base === 1) return 1;
  let power: i64 = 1;
  for (let count = 0; count < exponent && power <= ceiling; count++) power *= base;
  return power;
}

/** `lookup1_values` (9.2.3): the greatest number whose power of `dimensions` is at most `entryCount`. */
function latticeSize(entryCount: i32, dimensions: i32): i32 {
  let size = 0;
  for (let step = 1 << ilog(entryCount); step > 0; step >>= 1) {
    if (boundedPower(size + step, dimensions, entryCount) <= entryCount) size += step;
  }
  return size;
}

/** Reads a stream's books. A few bytes can declare millions of entries, so each table is counted before it is made. */
@final
@unmanaged
export class CodebookReader {
  /** The size of the tables so far, including any that was refused. */
  neededBytes: i64 = 0;
  private builder: HuffmanBuilder<i32> = new HuffmanBuilder<i32>(BitOrder.LowFirst);
  /** By depth: the one node of the tree there that is still free, with its bits at the top. */
  private freeNodes: Span<u32> = allocate<u32>(MAX_CODEWORD_BITS + 1);

  constructor(private limitBytes: i32) {}

  read(book: Codebook): SetupFault {
    if (LowBits.read(24) !== SYNC) return SetupFault.BadSync;
    book.dimensions = LowBits.read(16);
    book.entryCount = LowBits.read(24);
    let fault = this.readLengths(book);
    if (fault === SetupFault.None) fault = this.buildTable(book);
    if (fault === SetupFault.None) fault = this.readLookup(book);
    return fault;
  }

  private claimWords(count: i64): bool {
    this.neededBytes += count * WORD_BYTES;
    return this.neededBytes <= this.limitBytes;
  }

  private readLengths(book: Codebook): SetupFault {
    const isOrdered = LowBits.flag();
    if (!isOrdered && book.entryCount > LowBits.remainingBits) return SetupFault.CutShort;
    if (!this.claimWords(book.entryCount)) return SetupFault.OverLimit;
    book.usedEntries = changetype<Span<i32>>(Heap.take(book.entryCount * WORD_BYTES));
    if (isOrdered) return this.readOrderedLengths(book);
    this.readListedLengths(book);
    Heap.resizeNewest(changetype<usize>(book.usedEntries), book.usedCount * WORD_BYTES);
    return SetupFault.None;
  }

  private readOrderedLengths(book: Codebook): SetupFault {
    let number = 0;
    for (let length = LowBits.read(LENGTH_BITS) + 1; number < book.entryCount; length++) {
      const end = number + LowBits.read(ilog(book.entryCount - number));
      if (length > MAX_CODEWORD_BITS || end > book.entryCount) return SetupFault.BadLengths;
      for (; number < end; number++) book.usedEntries[number] = entryOf(number, length);
    }
    book.usedCount = number;
    return SetupFault.None;
  }

  private readListedLengths(book: Codebook): void {
    const isSparse = LowBits.flag();
    let usedCount = 0;
    for (let number = 0; number < book.entryCount; number++) {
      if (!isSparse || LowBits.flag()) book.usedEntries[usedCount++] = entryOf(number, LowBits.read(LENGTH_BITS) + 1);
    }
    book.usedCount = usedCount;
  }

  private buildTable(book: Codebook): SetupFault {
    let longest = 1;
    for (let rank = 0; rank < book.usedCount; rank++) longest = max(longest, entryLength(book.usedEntries[rank]));
    book.rootBits = min(longest, MAX_ROOT_BITS);
    const spareWords = ((this.limitBytes - this.neededBytes) / WORD_BYTES) as i32;
    book.table = this.builder.begin(book.rootBits, spareWords);
    const fault = this.addCodewords(book);
    const wordCount = fault === SetupFault.OverLimit ? spareWords + 1 : this.builder.entryCount;
    return this.claimWords(wordCount) ? fault : SetupFault.OverLimit;
  }

  /** Each entry in turn takes the lowest codeword of its length that is free: under the deepest free node that fits. */
  private addCodewords(book: Codebook): SetupFault {
    const freeNodes = this.freeNodes;
    freeNodes[0] = 0;
    /** Bit n is set if there is a free node at depth n. */
    let freeDepths: u64 = 1;
    for (let rank = 0; rank < book.usedCount; rank++) {
      const length = entryLength(book.usedEntries[rank]);
      const fitting = freeDepths & (((2 as u64) << (length as u64)) - 1);
      if (fitting === 0) return SetupFault.Overspecified;
      const depth = 63 - (clz(fitting) as i32);
      const node = freeNodes[depth];
      for (let below = depth + 1; below <= length; below++) freeNodes[below] = node | (1 << (32 - below));
      freeDepths ^= ((2 as u64) << (length as u64)) - ((1 as u64) << (depth as u64));
      if (!this.builder.add(node >>> (32 - length), length, entryOf(rank, length))) return SetupFault.OverLimit;
    }
    if (freeDepths === 0 || book.usedCount === 0) return SetupFault.None;
    // The erratum of 2015: a book with one entry takes one bit, of either value.
    if (book.usedCount > 1 || entryLength(book.usedEntries[0]) > 1) return SetupFault.Underspecified;
    this.builder.add(1, 1, entryOf(0, 1));
    return SetupFault.None;
  }

  private readLookup(book: Codebook): SetupFault {
    const lookup = LowBits.read(4);
    if (lookup === Lookup.None) return SetupFault.None;
    if (lookup > Lookup.Listed || book.dimensions === 0) return SetupFault.BadLookup;
    const minimum = readFloat();
    const delta = readFloat();
    const valueBits = LowBits.read(4) + 1;
    const isSequence = LowBits.flag();
    const valueCount =
      lookup === Lookup.Lattice
        ? (latticeSize(book.entryCount, book.dimensions) as i64)
        : (book.entryCount as i64) * book.dimensions;
    if (valueCount * valueBits > LowBits.remainingBits) return SetupFault.CutShort;
    if (!this.claimWords(valueCount + (book.usedCount as i64) * book.dimensions)) return SetupFault.OverLimit;

    const values = changetype<Floats>(Heap.take((valueCount as i32) * WORD_BYTES));
    for (let index = 0; index < (valueCount as i32); index++) {
      values[index] = (LowBits.read(valueBits) as f32) * delta + minimum;
    }
    book.vectors = changetype<Floats>(Heap.take(book.usedCount * book.dimensions * WORD_BYTES));
    book.hasVectors = true;
    if (lookup === Lookup.Lattice) expandLattice(book, values, valueCount as u32);
    else expandListed(book, values);
    if (isSequence) accumulate(book);
    return SetupFault.None;
  }
}

/** Lookup type 1: the digits of an entry's number choose its values, the lowest first. */
function expandLattice(book: Codebook, values: Floats, base: u32): void {
  for (let rank = 0; rank < book.usedCount; rank++) {
    const vector = book.vectorOf(rank);
    let digits = entryValue(book.usedEntries[rank]) as u32;
    for (let index = 0; index < book.dimensions; index++) {
      const higher = digits / base;
      vector[index] = values[digits - higher * base];
      digits = higher;
    }
  }
}

/** Lookup type 2. */
function expandListed(book: Codebook, values: Floats): void {
  for (let rank = 0; rank < book.usedCount; rank++) {
    book.vectorOf(rank).copyFrom(values.from(entryValue(book.usedEntries[rank]) * book.dimensions), book.dimensions);
  }
}

/** `sequence_p` */
function accumulate(book: Codebook): void {
  for (let rank = 0; rank < book.usedCount; rank++) {
    const vector = book.vectorOf(rank);
    for (let index = 1; index < book.dimensions; index++) vector[index] += vector[index - 1];
  }
}
