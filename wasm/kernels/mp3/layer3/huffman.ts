// Huffman decoding (2.4.2.7 and 2.4.3.4.6). Each value comes out raised to the power of 4/3, as requantisation needs it.
import { Bits } from '../../common/bits';
import { entryLength, entryValue, HuffmanTable } from '../../common/huffman';
import { fillVectors, LANES } from '../../common/simd';
import { Floats, Span } from '../../common/span';
import { BOOKS, FIRST_QUADRUPLE_BOOK, LINBITS } from '../tables/codes';
import { GRANULE_LINES } from './bands';
import { ESCAPE, FIELD_BITS, FIELD_MASK, HAS_LINBITS, ROOT_BITS, tableOf } from './books';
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
      line = Regions.readPairs(tableOf(book), linbits, line, end, endCursor);
    }
  }
  return Regions.readQuadruples(tableOf(FIRST_QUADRUPLE_BOOK + granule.count1TableSelect), line, endCursor);
}

/**
 * Each look-up waits for the one before. So the next window is not loaded from the new cursor, but shifted out of one
 * loaded from the old, while the look-up ran. That leaves 36 bits or more, and a codeword with signs has 21 at most.
 */
class Regions {
  static readPairs(table: HuffmanTable<i32>, linbits: i32, start: i32, end: i32, endCursor: u32): i32 {
    let cursor = Bits.cursor;
    let window = Bits.windowAt(cursor);
    let line = start;
    do {
      const refilled = Bits.windowAt(cursor);
      const entry = table.lookUp(window, ROOT_BITS);
      const fields = entryValue(entry);
      const x = (fields >> FIELD_BITS) & FIELD_MASK;
      const y = fields & FIELD_MASK;
      cursor -= entryLength(entry);
      window = refilled << (entry as u64);
      if (fields < HAS_LINBITS) {
        VALUES[line] = SIGNED_POWERS[x];
        VALUES[line + 1] = SIGNED_POWERS[y];
      } else {
        const xBits = Regions.readTail(window, x, linbits, line);
        cursor -= xBits + Regions.readTail(window << (xBits as u64), y, linbits, line + 1);
        window = Bits.windowAt(cursor);
      }
      if (cursor < endCursor) break;
      line += 2;
    } while (line < end);
    Bits.cursor = cursor;
    return line;
  }

  /** Completes a value with its `linbits` and sign, if it has them, and returns the bits that those took. */
  @inline
  private static readTail(window: u64, magnitude: i32, linbits: i32, line: i32): i32 {
    const extraBits = linbits & -((magnitude === ESCAPE) as i32);
    const sign = ((window << (extraBits as u64)) >>> 32) as i32;
    const power = POWERS[magnitude + Bits.top(window, extraBits)];
    VALUES[line] = copysign<f32>(power, reinterpret<f32>(sign));
    return extraBits + ((magnitude !== 0) as i32);
  }

  static readQuadruples(table: HuffmanTable<i32>, start: i32, endCursor: u32): i32 {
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
}
