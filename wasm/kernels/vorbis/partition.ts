// Adding one partition's codebook vectors to a residue vector (8.6.3, 8.6.4). Most of a packet's bits pass through here.
import { entryLength, entryValue } from '../common/huffman';
import { LOW_WINDOW_BITS, LowBits } from '../common/low-bits';
import { LANES, plus } from '../common/simd';
import { Floats } from '../common/span';
import { Codebook } from './codebook';

/** Format 0: the vectors are interleaved. False if the packet ends, and then none counts, as in the reference decoder. */
export function addInterleaved(book: Codebook, target: Floats, size: i32): bool {
  const step = size / book.dimensions;
  const start = LowBits.cursor;
  for (let first = 0; first < step; first++) if (book.readRank() < 0) return false;
  LowBits.cursor = start;
  for (let first = 0; first < step; first++) {
    const vector = book.vectorOf(book.readRank());
    for (let index = 0; index < book.dimensions; index++) target[first + index * step] += vector[index];
  }
  return true;
}

/** Format 1: the vectors follow each other. False if the packet ends, and then the whole ones count. */
export function addInOrder(book: Codebook, target: Floats, size: i32): bool {
  const dimensions = book.dimensions;
  let done = 0;
  if (dimensions === 2) done = Runs.add(book, target, size, 2);
  else if (dimensions === 4) done = Runs.add(book, target, size, 4);
  else if (dimensions === 1) done = Runs.add(book, target, size, 1);
  else if (dimensions === 8) done = Runs.add(book, target, size, 8);
  return done === size || addOneByOne(book, target.from(done), size - done);
}

function addOneByOne(book: Codebook, target: Floats, size: i32): bool {
  for (let first = 0; first < size; first += book.dimensions) {
    const rank = book.readRank();
    if (rank < 0) return false;
    const vector = book.vectorOf(rank);
    const count = min(book.dimensions, size - first);
    for (let index = 0; index < count; index++) target[first + index] += vector[index];
  }
  return true;
}

/** The fast way, for the dimensions that encoders use. `dimensions` is a constant in each copy of these. */
class Runs {
  /**
   * Takes several codewords from one window, and checks afterwards that the window and the packet held them all.
   * Returns how many values it has added to: it stops at the first run that fails the check, or that has no room.
   */
  @inline
  static add(book: Codebook, target: Floats, size: i32, dimensions: i32): i32 {
    const table = book.table;
    const rootBits = book.rootBits;
    const vectors = book.vectors;
    const runValues = dimensions === 8 ? 2 * dimensions : 4 * dimensions;
    let cursor = LowBits.cursor;
    let done = 0;
    for (; done + runValues <= size; done += runValues) {
      // A shift takes its count from the low six bits, which in an entry are the length.
      let window = LowBits.windowAt(cursor);
      const a = table.lookUpLowFirst(window, rootBits);
      window >>= a as u64;
      const b = table.lookUpLowFirst(window, rootBits);
      window >>= b as u64;
      const c = dimensions === 8 ? 0 : table.lookUpLowFirst(window, rootBits);
      window >>= c as u64;
      const d = dimensions === 8 ? 0 : table.lookUpLowFirst(window, rootBits);
      const bitCount = (entryLength(a) + entryLength(b) + entryLength(c) + entryLength(d)) as u32;
      if (bitCount > LOW_WINDOW_BITS || cursor + bitCount > LowBits.end) break;
      cursor += bitCount;
      Runs.addVectors(
        target.from(done),
        vectors.from(entryValue(a) * dimensions),
        vectors.from(entryValue(b) * dimensions),
        vectors.from(entryValue(c) * dimensions),
        vectors.from(entryValue(d) * dimensions),
        dimensions,
      );
    }
    LowBits.cursor = cursor;
    return done;
  }

  @inline
  private static addVectors(target: Floats, a: Floats, b: Floats, c: Floats, d: Floats, dimensions: i32): void {
    if (dimensions === 1) {
      const two = v128.load32_lane(changetype<usize>(b), v128.load32_zero(changetype<usize>(a)), 1);
      const three = v128.load32_lane(changetype<usize>(c), two, 2);
      Runs.addFour(target, 0, v128.load32_lane(changetype<usize>(d), three, 3));
    } else if (dimensions === 2) {
      Runs.addFour(target, 0, v128.load64_lane(changetype<usize>(b), v128.load64_zero(changetype<usize>(a)), 1));
      Runs.addFour(target, 1, v128.load64_lane(changetype<usize>(d), v128.load64_zero(changetype<usize>(c)), 1));
    } else {
      Runs.addFour(target, 0, a.vector(0));
      Runs.addFour(target, 1, dimensions === 4 ? b.vector(0) : a.vector(LANES));
      Runs.addFour(target, 2, dimensions === 4 ? c.vector(0) : b.vector(0));
      Runs.addFour(target, 3, dimensions === 4 ? d.vector(0) : b.vector(LANES));
    }
  }

  @inline
  private static addFour(target: Floats, place: i32, values: v128): void {
    target.setVector(place * LANES, plus(target.vector(place * LANES), values));
  }
}
