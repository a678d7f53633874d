// Floor type 0 (6): the response of a filter given by line spectral pairs, on the Bark scale.
import { allocate } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { LANES, minus, productSum, times } from '../common/simd';
import { Floats, Span } from '../common/span';
import { Codebook } from './codebook';
import { SetupFault } from './fault';
import { ilog } from './ilog';
import { List } from './list';

/** The amplitude, then the coefficients. */
export const FLOOR0_VALUES = 1 + 255;
const NEPERS_PER_DECIBEL: f32 = 0.11512925;

function bark(hertz: f32): f64 {
  return 13.1 * Math.atan(0.00074 * hertz) + 2.24 * Math.atan(1.85e-8 * hertz * hertz) + 0.0001 * hertz;
}

/** The runs of lines that share a place in the Bark map, and so a value of the curve (6.2.3). */
@final
@unmanaged
class BarkBands {
  count: i32 = 0;
  /** 2·cos ω */
  cosines: Floats;
  endLines: Span<i32>;

  constructor(lineCount: i32, rate: i32, mapSize: i32) {
    this.cosines = allocate<f32>(min(lineCount, mapSize));
    this.endLines = allocate<i32>(min(lineCount, mapSize));
    const nyquist = (rate as f32) / 2;
    const placesPerBark = ((mapSize as f64) / bark(nyquist)) as f32;
    for (let line = 0, lastPlace = -1; line < lineCount; line++) {
      const place = min((bark((nyquist / (lineCount as f32)) * (line as f32)) * placesPerBark) as i32, mapSize - 1);
      if (place > lastPlace) {
        this.cosines[this.count++] = 2 * Mathf.cos(((Math.PI / mapSize) as f32) * (place as f32));
        lastPlace = place;
      }
      this.endLines[this.count - 1] = line + 1;
    }
  }
}

@final
@unmanaged
export class Floor0 {
  private order: i32 = 0;
  private amplitudeBits: i32 = 0;
  private amplitudeOffset: f32 = 0;
  private books: List<Codebook> = changetype<List<Codebook>>(0);
  /** For the short block and the long one. */
  private bands: Span<BarkBands> = allocate<BarkBands>(2);

  /** 6.2.1 */
  readHeader(codebooks: List<Codebook>, shortLines: i32, longLines: i32): SetupFault {
    this.order = LowBits.read(8);
    const rate = LowBits.read(16);
    const mapSize = LowBits.read(16);
    this.amplitudeBits = LowBits.read(6);
    this.amplitudeOffset = LowBits.read(8) as f32;
    if (this.order === 0 || rate === 0 || mapSize === 0) return SetupFault.BadFloor0;
    this.books = new List<Codebook>(4);
    for (let index = 0; index < this.books.count; index++) {
      const book = codebooks.readReference();
      if (!book) return SetupFault.MissingBook;
      if (!book.hasVectors) return SetupFault.BookWithoutVectors;
      this.books.items[index] = book;
    }
    this.bands[0] = new BarkBands(shortLines, rate, mapSize);
    this.bands[1] = new BarkBands(longLines, rate, mapSize);
    return SetupFault.None;
  }

  /** 6.2.2. False if the floor is unused. */
  read(values: Floats): bool {
    const amplitude = this.readAmplitude();
    if (amplitude === 0) return false;
    values[0] = amplitude * this.amplitudeOffset;
    const book = this.books.find(LowBits.read(ilog(this.books.count)));
    if (!book) return false;
    let last: f32 = 0;
    for (let first = 0; first < this.order; first += book.dimensions) {
      const rank = book.readRank();
      if (rank < 0) return false;
      const vector = book.vectorOf(rank);
      const count = min(book.dimensions, this.order - first);
      for (let index = 0; index < count; index++) values[1 + first + index] = 2 * Mathf.cos(vector[index] + last);
      last += vector[count - 1];
    }
    return true;
  }

  /** 6.2.3. Multiplies the whole of `spectrum` by the curve. */
  apply(values: Floats, spectrum: Floats, isLong: bool): void {
    const bands = this.bands[isLong ? 1 : 0];
    const decibels = changetype<Floats>(memory.data(16, 16));
    for (let band = 0, line = 0; band < bands.count; band++) {
      if (band % LANES === 0) decibels.setVector(0, this.decibelsAt(values, bands.cosines.vector(band)));
      const gain = Mathf.exp(NEPERS_PER_DECIBEL * decibels[band % LANES]);
      for (const end = bands.endLines[band]; line < end; line++) spectrum[line] *= gain;
    }
  }

  /** From 0 to 1. The field can be wider than one read. */
  private readAmplitude(): f32 {
    const lowBits = min(this.amplitudeBits, 32);
    const low = LowBits.read(lowBits) as u32 as u64;
    const amplitude = low | ((LowBits.read(this.amplitudeBits - lowBits) as u64) << 32);
    return amplitude === 0 ? 0 : (amplitude as f32) / ((((1 as u64) << (this.amplitudeBits as u64)) - 1) as f32);
  }

  @inline
  private decibelsAt(values: Floats, cosines: v128): v128 {
    const coefficients = values.from(1);
    let p = f32x4.splat(0.5);
    let q = p;
    for (let index = 0; index + 1 < this.order; index += 2) {
      q = times(q, minus(cosines, coefficients.splat(index)));
      p = times(p, minus(cosines, coefficients.splat(index + 1)));
    }
    let pWeight = minus(f32x4.splat(2), cosines);
    let qWeight = f32x4.add(f32x4.splat(2), cosines);
    if (this.order & 1) {
      q = times(q, minus(cosines, coefficients.splat(this.order - 1)));
      pWeight = times(pWeight, qWeight);
      qWeight = f32x4.splat(1);
    }
    const magnitude = f32x4.sqrt(productSum(times(p, p), pWeight, times(q, q), qWeight));
    return minus(f32x4.div(values.splat(0), magnitude), f32x4.splat(this.amplitudeOffset));
  }
}
