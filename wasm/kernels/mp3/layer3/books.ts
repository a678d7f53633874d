// Look-up tables for the Huffman codes. Where no `linbits` come between them, a codeword and its sign bits count as one,
// so a look-up gives signed values. Each table is built when a frame first uses it.
import { BitOrder, entryOf, HuffmanBuilder, HuffmanTable } from '../../common/huffman';
import { Span } from '../../common/span';
import { BOOK_COUNT, BOOK_STARTS, CODEWORDS, FIRST_QUADRUPLE_BOOK } from '../tables/codes';

export const ROOT_BITS = 11;
/**
 * An entry's value has fields of this width, the last lowest: two or four values in two's complement. In a book with
 * `linbits` they are how many values escape, the codeword's length, and the two magnitudes.
 */
export const FIELD_BITS = 6;
export const FIELD_MASK = (1 << FIELD_BITS) - 1;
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
    if (isPair && book >= FIRST_BOOK_WITH_LINBITS) builder.add(codeword, length, linbitsEntry(symbol, length));
    else addSigned(builder, codeword, length, 0, symbol, isPair ? 4 : 1, isPair ? 2 : 4);
  }
  return table;
}

/** Its length counts the signs, but not the `linbits`, which differ between the tables that share the book. */
function linbitsEntry(symbol: i32, length: i32): i32 {
  const x = symbol >> 4;
  const y = symbol & 15;
  const escapeCount = (x === ESCAPE ? 1 : 0) + (y === ESCAPE ? 1 : 0);
  const fields = (escapeCount << (3 * FIELD_BITS)) | (length << (2 * FIELD_BITS)) | (x << FIELD_BITS) | y;
  return entryOf(fields, length + min(x, 1) + min(y, 1));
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
