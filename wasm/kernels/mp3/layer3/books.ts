// Look-up tables for the Huffman codes. A codeword and its sign bits count as one, so a look-up gives signed values.
// Each table is built when a frame first uses it.
import { BitOrder, entryOf, HuffmanBuilder, HuffmanTable } from '../../common/huffman';
import { Span } from '../../common/span';
import { BOOK_COUNT, BOOK_STARTS, CODEWORDS, FIRST_QUADRUPLE_BOOK } from '../tables/codes';

export const ROOT_BITS = 10;
/** An entry's value has two or four fields of this width, in two's complement. The last is lowest. */
export const FIELD_BITS = 6;
export const FIELD_MASK = (1 << FIELD_BITS) - 1;
/** In an entry's value: `linbits` follow the codeword, so the fields are magnitudes, and the signs are still to come. */
export const HAS_LINBITS = 1 << (4 * FIELD_BITS);
/** The magnitude that `linbits` add to. */
export const ESCAPE = 15;

const FIRST_BOOK_WITH_LINBITS = 13;
const TABLES = changetype<Span<usize>>(memory.data(BOOK_COUNT * sizeof<usize>(), 4));

export function tableOf(book: i32): HuffmanTable<i32> {
  if (TABLES[book] === 0) TABLES[book] = changetype<usize>(buildTable(book));
  return changetype<HuffmanTable<i32>>(TABLES[book]);
}

function buildTable(book: i32): HuffmanTable<i32> {
  const builder = new HuffmanBuilder<i32>(BitOrder.HighFirst);
  const table = builder.begin(ROOT_BITS);
  const isPair = book < FIRST_QUADRUPLE_BOOK;
  let alignedCodeword: u32 = 0;
  for (let index = BOOK_STARTS[book] as i32; index < (BOOK_STARTS[book + 1] as i32); index++) {
    const length = (CODEWORDS[index] as i32) >> 8;
    const symbol = (CODEWORDS[index] as i32) & 0xff;
    const codeword = alignedCodeword >>> (32 - length);
    alignedCodeword += 1 << (32 - length);
    const x = symbol >> 4;
    const y = symbol & 15;
    if (book >= FIRST_BOOK_WITH_LINBITS && isPair && max(x, y) === ESCAPE) {
      builder.add(codeword, length, entryOf(HAS_LINBITS | (x << FIELD_BITS) | y, length));
    } else {
      addSigned(builder, codeword, length, 0, symbol, isPair ? 4 : 1, isPair ? 2 : 4);
    }
  }
  return table;
}

/** Extends a codeword and its `fields` with every choice of signs for the last `count` magnitudes in `symbol`. */
function addSigned(
  builder: HuffmanBuilder<i32>,
  codeword: u32,
  length: i32,
  fields: i32,
  symbol: i32,
  magnitudeBits: i32,
  count: i32,
): void {
  if (count === 0) {
    builder.add(codeword, length, entryOf(fields, length));
    return;
  }
  const magnitude = (symbol >> ((count - 1) * magnitudeBits)) & ((1 << magnitudeBits) - 1);
  const signBits = min(magnitude, 1);
  for (let sign = 0; sign <= signBits; sign++) {
    const longerFields = (fields << FIELD_BITS) | ((sign ? -magnitude : magnitude) & FIELD_MASK);
    addSigned(
      builder,
      (codeword << signBits) | sign,
      length + signBits,
      longerFields,
      symbol,
      magnitudeBits,
      count - 1,
    );
  }
}
