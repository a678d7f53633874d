// Huffman decoding and inverse quantisation of spectral lines, in one pass.
import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { CodeList, entryLength, entryValue, HuffmanTable } from '../../common/huffman';
import { flipSigns, LANES, times } from '../../common/simd';
import { Floats, Span, tableAt } from '../../common/span';
import { LARGEST_MAGNITUDES, spectralCode } from '../tables/spectral-codes';

export const ESCAPE_BOOK = 11;
const LAST_QUAD_BOOK = 4;
const ESCAPE_MAGNITUDE = 16;
const MAX_ESCAPE_PREFIX = 8;
const TABULATED_MAGNITUDES = 128;

/** sign(q) · |q|^(4/3) */
export function dequantize(quantized: i32): f32 {
  return (quantized as f32) * Mathf.cbrt(abs(quantized) as f32);
}

/**
 * One spectral book. For each symbol it keeps the dequantised values, then as many sign shifters: multiplying the 32
 * bits that begin with the codeword by a value's shifter brings its sign bit to the top. A value without one has 0.
 */
@unmanaged
class SpectralBook {
  table: HuffmanTable<i16>;
  symbols: Floats;

  constructor(book: i32, powers: Floats) {
    const code = changetype<CodeList>(spectralCode(book));
    const dimension = book <= LAST_QUAD_BOOK ? 4 : 2;
    const isSigned = book <= 2 || book === 5 || book === 6;
    const largest: i32 = tableAt<u8>(LARGEST_MAGNITUDES)[book];
    const base = isSigned ? 2 * largest + 1 : largest + 1;
    const signCounts = allocate<u8>(code.count);
    const symbols = allocate<f32>(code.count * 2 * dimension);
    for (let symbol = 0; symbol < code.count; symbol++) {
      const values = symbols.from(symbol * 2 * dimension);
      const shifters = changetype<Span<i32>>(values.from(dimension));
      for (let index = dimension - 1, digits = symbol; index >= 0; index--, digits /= base) {
        const quantized = (digits % base) - (isSigned ? largest : 0);
        values[index] = quantized < 0 ? -powers[-quantized] : powers[quantized];
      }
      let signCount = 0;
      for (let index = 0; index < dimension && !isSigned; index++) {
        if (values[index] !== 0) shifters[index] = 1 << (code.length(symbol) + signCount++);
      }
      signCounts[symbol] = signCount as u8;
    }
    this.symbols = symbols;
    this.table = code.buildTable(signCounts);
  }
}

/** Every band is a whole number of vectors wide, so lines are read four at a time where the bits allow. */
@unmanaged
export class SpectralBooks {
  private books: Span<SpectralBook> = allocate<SpectralBook>(ESCAPE_BOOK + 1);
  /** `dequantize` of the small magnitudes. */
  private powers: Floats = allocate<f32>(TABULATED_MAGNITUDES);

  constructor() {
    for (let magnitude = 0; magnitude < TABULATED_MAGNITUDES; magnitude++)
      this.powers[magnitude] = dequantize(magnitude);
    for (let book = 1; book <= ESCAPE_BOOK; book++) this.books[book] = new SpectralBook(book, this.powers);
  }

  /** Reads one band of one window. False if an escape is too long. */
  @inline
  readBand(book: i32, lines: Floats, width: i32, gain: f32): bool {
    if (book === ESCAPE_BOOK) return this.readEscapedPairs(lines, lines.from(width), f32x4.splat(gain));
    if (book <= LAST_QUAD_BOOK) SpectralBooks.readQuads(this.books[book], lines, lines.from(width), f32x4.splat(gain));
    else SpectralBooks.readPairs(this.books[book], lines, lines.from(width), f32x4.splat(gain));
    return true;
  }

  @inline
  private static readQuads(book: SpectralBook, start: Floats, end: Floats, gains: v128): void {
    const table = book.table;
    const symbols = book.symbols;
    let cursor = Bits.cursor;
    for (let lines = start; lines !== end; lines = lines.from(LANES)) {
      const window = Bits.windowAt(cursor);
      const entry = table.lookUp(window);
      cursor -= entryLength(entry);
      const symbol = symbols.from(entryValue(entry) * 2 * LANES);
      const signs = i32x4.mul(i32x4.splat((window >>> 32) as i32), symbol.vector(LANES));
      lines.setVector(0, times(flipSigns(symbol.vector(0), signs), gains));
    }
    Bits.cursor = cursor;
  }

  @inline
  private static readPairs(book: SpectralBook, start: Floats, end: Floats, gains: v128): void {
    const table = book.table;
    const symbols = book.symbols;
    let cursor = Bits.cursor;
    for (let lines = start; lines !== end; lines = lines.from(LANES)) {
      const firstWindow = Bits.windowAt(cursor);
      const firstEntry = table.lookUp(firstWindow);
      const secondWindow = firstWindow << (entryLength(firstEntry) as u64);
      const secondEntry = table.lookUp(secondWindow);
      cursor -= entryLength(firstEntry) + entryLength(secondEntry);

      const first = symbols.vector(entryValue(firstEntry) * LANES);
      const second = symbols.vector(entryValue(secondEntry) * LANES);
      const windows = i64x2.replace_lane(i64x2.splat(firstWindow), 1, secondWindow);
      const signs = i32x4.mul(v128.shuffle<i32>(windows, windows, 1, 1, 3, 3), v128.shuffle<i64>(first, second, 1, 3));
      lines.setVector(0, times(flipSigns(v128.shuffle<i64>(first, second, 0, 2), signs), gains));
    }
    Bits.cursor = cursor;
  }

  @inline
  private readEscapedPairs(start: Floats, end: Floats, gains: v128): bool {
    const table = this.books[ESCAPE_BOOK].table;
    const symbols = this.books[ESCAPE_BOOK].symbols;
    const escapes = this.powers.splat(ESCAPE_MAGNITUDE);
    let cursor = Bits.cursor;
    for (let lines = start; lines !== end; lines = lines.from(2)) {
      const window = Bits.windowAt(cursor);
      const entry = table.lookUp(window);
      cursor -= entryLength(entry);
      const symbol = symbols.from(entryValue(entry) * LANES);
      let values = symbol.vector(0);
      const signs = i32x4.mul(i32x4.splat((window >>> 32) as i32), v128.shuffle<i64>(values, values, 1, 1));
      const escaped = i32x4.bitmask(i32x4.eq(values, escapes));
      if (escaped) {
        for (let lane = ctz(escaped); lane <= escaped >> 1; lane++) {
          const escapeWindow = Bits.windowAt(cursor);
          const prefix = clz(~escapeWindow) as i32;
          if (prefix > MAX_ESCAPE_PREFIX) return false;
          // The zero that ends the prefix stands where the magnitude's leading one belongs.
          const magnitude = (((escapeWindow << prefix) >>> (59 - prefix)) as i32) | (ESCAPE_MAGNITUDE << prefix);
          cursor -= 2 * prefix + 5;
          const value = magnitude < TABULATED_MAGNITUDES ? this.powers[magnitude] : dequantize(magnitude);
          values = lane === 0 ? f32x4.replace_lane(values, 0, value) : f32x4.replace_lane(values, 1, value);
        }
      }
      // The upper lanes hold shifters, which as floats would be slow denormals.
      const pair = v128.shuffle<i64>(values, values, 0, 0);
      v128.store64_lane(changetype<usize>(lines), times(flipSigns(pair, signs), gains), 0);
    }
    Bits.cursor = cursor;
    return true;
  }
}
