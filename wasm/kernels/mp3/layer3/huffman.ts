// Huffman decoding (2.4.2.7 and 2.4.3.4.6). Each value comes out raised to the power of 4/3, as requantisation needs it.
import { Bits } from '../../common/bits';
import { entryLength, entryValue, HuffmanTable } from '../../common/huffman';
import { fillVectors, LANES } from '../../common/simd';
import { Floats, Span } from '../../common/span';
import { BOOKS, FIRST_QUADRUPLE_BOOK, LINBITS } from '../tables/codes';
import { GRANULE_LINES } from './bands';
import { ESCAPE, FIELD_BITS, FIELD_MASK, ROOT_BITS, tableOf } from './books';
import { Granule } from './side-info';

const MAX_LINBITS = 13;

/** The values last read, in the order of the stream. */
export const VALUES = changetype<Floats>(memory.data((GRANULE_LINES + LANES) * sizeof<f32>(), 16));
/** By magnitude. Few streams need many, so it is filled as far as their `linbits` reach. */
const POWERS = changetype<Floats>(memory.data((ESCAPE + (1 << MAX_LINBITS)) * sizeof<f32>(), 4));
let powerCount = 0;
/** By an entry's field. */
const SIGNED_POWERS = changetype<Floats>(memory.data((FIELD_MASK + 1) * sizeof<f32>(), 4));
/** Multiplying by these moves each of four fields to the top of its lane. */
const FIELD_RAISERS = changetype<Span<i32>>(memory.data<i32>([1 << 8, 1 << 14, 1 << 20, 1 << 26], 16));

function extendPowers(count: i32): void {
  for (; powerCount < count; powerCount++) {
    const power = ((powerCount as f64) * Math.cbrt(powerCount as f64)) as f32;
    POWERS[powerCount] = power;
    if (powerCount > ESCAPE) continue;
    SIGNED_POWERS[-powerCount & FIELD_MASK] = -power;
    SIGNED_POWERS[powerCount] = power;
  }
}

/**
 * Fills `VALUES`, and returns how many there are; the lines above are zero. What runs past `endCursor` is dropped, as
 * real encoders need. That is one codeword a region at most, which with the scalefactors stays in the reader's padding.
 */
export function readValues(granule: Granule, endCursor: u32): i32 {
  const bigValuesEnd = 2 * granule.bigValues;
  let line = 0;
  for (let region = 0; region < 3; region++) {
    const nextStart = region === 0 ? granule.region1Start : region === 1 ? granule.region2Start : GRANULE_LINES;
    const end = min(nextStart, bigValuesEnd);
    if (line >= end) continue;
    const tableSelect = granule.tableSelect(region);
    const book = BOOKS[tableSelect] as i32;
    if (book < 0) {
      fillVectors(VALUES.from(line), 0, end - line);
      line = end;
    } else {
      const linbits = LINBITS[tableSelect] as i32;
      extendPowers(ESCAPE + (1 << linbits));
      const table = tableOf(book);
      if (linbits === 0) line = readPairs(table, line, end, endCursor);
      else line = readPairsWithLinbits(table, linbits, line, end, endCursor);
    }
  }
  return readQuadruples(tableOf(FIRST_QUADRUPLE_BOOK + granule.count1TableSelect), line, endCursor);
}

// In these loops each look-up waits for the one before. So the next window is not loaded from the new cursor, but
// shifted out of one loaded from the old while the look-up ran. A pair has 36 bits at most, which leaves the 21 that the
// longest look-up needs.

function readPairs(table: HuffmanTable<i32>, start: i32, end: i32, endCursor: u32): i32 {
  let cursor = Bits.cursor;
  let window = Bits.windowAt(cursor);
  let line = start;
  do {
    const refilled = Bits.windowAt(cursor);
    const entry = table.lookUp(window, ROOT_BITS);
    cursor -= entryLength(entry);
    if (cursor < endCursor) break;
    window = refilled << (entry as u64);
    const pair = VALUES.from(line);
    pair[0] = SIGNED_POWERS[entryValue(entry) >> FIELD_BITS];
    pair[1] = SIGNED_POWERS[entryValue(entry) & FIELD_MASK];
    line += 2;
  } while (line < end);
  Bits.cursor = cursor;
  return line;
}

/** No branch here depends on the values, since escapes come at random. */
function readPairsWithLinbits(table: HuffmanTable<i32>, linbits: i32, start: i32, end: i32, endCursor: u32): i32 {
  let cursor = Bits.cursor;
  let window = Bits.windowAt(cursor);
  let line = start;
  do {
    const refilled = Bits.windowAt(cursor);
    const entry = table.lookUp(window, ROOT_BITS);
    const fields = entryValue(entry);
    const bitCount = entryLength(entry) + (fields >> (3 * FIELD_BITS)) * linbits;
    cursor -= bitCount;
    if (cursor < endCursor) break;
    window = refilled << (bitCount as u64);
    const tail = refilled << ((fields >> (2 * FIELD_BITS)) as u64);
    const pair = VALUES.from(line);
    const rest = Tail.complete(tail, (fields >> FIELD_BITS) & FIELD_MASK, linbits, pair);
    Tail.complete(rest, fields & FIELD_MASK, linbits, pair.from(1));
    line += 2;
  } while (line < end);
  Bits.cursor = cursor;
  return line;
}

class Tail {
  /** Stores a value with the `linbits` and the sign that it has at the top of `window`, and returns the bits after. */
  @inline
  static complete(window: u64, magnitude: i32, linbits: i32, target: Floats): u64 {
    const extraBits = linbits & -((magnitude === ESCAPE) as i32);
    const signed = window << (extraBits as u64);
    const power = reinterpret<i32>(POWERS[magnitude + Bits.top(window, extraBits)]);
    changetype<Span<i32>>(target)[0] = power | (((signed >>> 32) as i32) & i32.MIN_VALUE);
    const signBits = (magnitude !== 0) as i32;
    return signed << (signBits as u64);
  }
}

function readQuadruples(table: HuffmanTable<i32>, start: i32, endCursor: u32): i32 {
  const raisers = FIELD_RAISERS.vector(0);
  let cursor = Bits.cursor;
  let window = Bits.windowAt(cursor);
  let line = start;
  for (; line <= GRANULE_LINES - LANES; line += LANES) {
    const refilled = Bits.windowAt(cursor);
    const entry = table.lookUp(window, ROOT_BITS);
    cursor -= entryLength(entry);
    if (cursor < endCursor) break;
    window = refilled << (entry as u64);
    const values = i32x4.shr_s(i32x4.mul(i32x4.splat(entryValue(entry)), raisers), 32 - FIELD_BITS);
    VALUES.setVector(line, f32x4.convert_i32x4_s(values));
  }
  return line;
}
