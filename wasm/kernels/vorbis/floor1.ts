// Floor type 1 (7): straight lines between points, on a scale of decibels.
import { allocate } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { LANES, times } from '../common/simd';
import { Floats, Span, tableAt } from '../common/span';
import { Codebook } from './codebook';
import { SetupFault } from './fault';
import { ilog } from './ilog';
import { List } from './list';

const MAX_POINTS = 65;
const MAX_PARTITIONS = 31;
const MAX_CLASSES = 16;
const MAX_HEIGHT = 255;
/** By multiplier, less one. */
const RANGES = memory.data<i32>([256, 128, 86, 64]);

/** A damaged packet can give a point any Y. The reference decoder keeps these bits of it. */
const Y_MASK = 0x7fff;
/** Set in the Y of a point that the curve goes through: `floor1_step2_flag`. */
const ACTIVE = Y_MASK + 1;
/** A height is the top byte of 64 bits, so that even one stepped past a line's end is inside the table. */
const HEIGHT_SHIFT: u64 = 56;

/** `floor1_inverse_dB_table` (10.1), and room to draw a curve in. */
@final
@unmanaged
export class Floor1Curve {
  private gains: Floats = allocate<f32>(MAX_HEIGHT + 1);
  private curve: Floats;

  constructor(maxLines: i32) {
    this.curve = allocate<f32>(maxLines + 2 * LANES);
    const ratio = Math.exp((-0.11512925 * 140) / 256);
    for (let height = MAX_HEIGHT, gain: f64 = 1; height >= 0; height--, gain *= ratio) this.gains[height] = gain as f32;
  }

  /** `render_line` (9.2.7), from `x0` up to `end`. It may draw up to seven lines more, which the next call covers. */
  @inline
  drawLine(x0: i32, y0: i32, x1: i32, y1: i32, end: i32): void {
    // Rounded up, the slope has so many bits of fraction that each height is exactly the standard's.
    const slope = (((abs(y1 - y0) as u64) << HEIGHT_SHIFT) + ((x1 - x0 - 1) as u64)) / ((x1 - x0) as u64);
    const falls = y1 < y0;
    const step = falls ? -slope : slope;
    let height = ((y0 as u64) << HEIGHT_SHIFT) | (falls ? ((1 as u64) << HEIGHT_SHIFT) - 1 : 0);
    const gains = this.gains;
    const stop = this.curve.from(end);
    let target = this.curve.from(x0);
    do {
      target.setVector(0, Floor1Curve.fourGains(gains, height, step));
      target.setVector(LANES, Floor1Curve.fourGains(gains, height + 4 * step, step));
      height += 8 * step;
      target = target.from(2 * LANES);
    } while (changetype<usize>(target) < changetype<usize>(stop));
  }

  multiply(spectrum: Floats, lineCount: i32): void {
    const curve = this.curve;
    for (let line = 0; line < lineCount; line += 2 * LANES) {
      spectrum.setVector(line, times(spectrum.vector(line), curve.vector(line)));
      spectrum.setVector(line + LANES, times(spectrum.vector(line + LANES), curve.vector(line + LANES)));
    }
  }

  @inline
  private static fourGains(gains: Floats, first: u64, step: u64): v128 {
    const second = first + step;
    const third = second + step;
    let four = v128.load32_zero(Floor1Curve.gainAddress(gains, first));
    four = v128.load32_lane(Floor1Curve.gainAddress(gains, second), four, 1);
    four = v128.load32_lane(Floor1Curve.gainAddress(gains, third), four, 2);
    return v128.load32_lane(Floor1Curve.gainAddress(gains, third + step), four, 3);
  }

  @inline
  private static gainAddress(gains: Floats, height: u64): usize {
    return changetype<usize>(gains.from((height >> HEIGHT_SHIFT) as i32));
  }
}

@final
@unmanaged
class PartitionClass {
  dimensions: i32 = 0;
  subclassBits: i32 = 0;
  masterBook: Codebook | null = null;
  subclassBooks: Span<Codebook | null> = allocate<Codebook | null>(8);

  readHeader(codebooks: List<Codebook>): SetupFault {
    this.dimensions = LowBits.read(3) + 1;
    this.subclassBits = LowBits.read(2);
    if (this.subclassBits > 0) {
      this.masterBook = codebooks.readReference();
      if (!this.masterBook) return SetupFault.MissingBook;
    }
    for (let subclass = 0; subclass < 1 << this.subclassBits; subclass++) {
      const number = LowBits.read(8) - 1;
      if (number >= codebooks.count) return SetupFault.MissingBook;
      this.subclassBooks[subclass] = codebooks.find(number);
    }
    return SetupFault.None;
  }

  /** False at the end of the packet. */
  @inline
  read(codes: Span<i32>): bool {
    const masterBook = this.masterBook;
    let subclasses = masterBook ? masterBook.readScalar() : 0;
    if (subclasses < 0) return false;
    for (let index = 0; index < this.dimensions; index++) {
      const book = this.subclassBooks[subclasses & ((1 << this.subclassBits) - 1)];
      subclasses >>= this.subclassBits;
      const code = book ? book.readScalar() : 0;
      if (code < 0) return false;
      codes[index] = code;
    }
    return true;
  }
}

/** `render_point` (9.2.6). */
function pointOnLine(x0: i32, y0: i32, x1: i32, y1: i32, x: i32): i32 {
  const offset = (((abs(y1 - y0) * (x - x0)) as u32) / ((x1 - x0) as u32)) as i32;
  return y1 < y0 ? y0 - offset : y0 + offset;
}

/** Codes count outwards from the prediction, on alternate sides while there is room on both. */
function correctedY(predicted: i32, code: i32, range: i32): i32 {
  const highRoom = range - predicted;
  if (code < 2 * min(predicted, highRoom)) return predicted + ((code >> 1) ^ -(code & 1));
  return highRoom > predicted ? code : range - 1 - code;
}

@final
@unmanaged
export class Floor1 {
  private partitionCount: i32 = 0;
  private partitionClasses: Span<PartitionClass> = allocate<PartitionClass>(MAX_PARTITIONS);
  private multiplier: i32 = 0;
  private range: i32 = 0;
  private pointCount: i32 = 2;
  private xs: Span<i32> = allocate<i32>(MAX_POINTS);
  private lowNeighbors: Span<u8> = allocate<u8>(MAX_POINTS);
  private highNeighbors: Span<u8> = allocate<u8>(MAX_POINTS);
  private pointsByX: Span<u8> = allocate<u8>(MAX_POINTS);

  /** 7.2.2 */
  readHeader(codebooks: List<Codebook>): SetupFault {
    const fault = this.readClasses(codebooks);
    if (fault !== SetupFault.None) return fault;
    this.multiplier = LowBits.read(2) + 1;
    this.range = tableAt<i32>(RANGES)[this.multiplier - 1];
    const rangeBits = LowBits.read(4);
    this.xs[1] = 1 << rangeBits;
    this.pointsByX[1] = 1;
    for (let partition = 0; partition < this.partitionCount; partition++) {
      for (let index = 0; index < this.partitionClasses[partition].dimensions; index++) {
        if (!this.addPoint(LowBits.read(rangeBits))) return SetupFault.BadFloor1Points;
      }
    }
    return SetupFault.None;
  }

  /** 7.2.3. False if the floor is unused. */
  read(ys: Span<i32>): bool {
    if (!LowBits.flag()) return false;
    ys[0] = LowBits.read(ilog(this.range - 1));
    ys[1] = LowBits.read(ilog(this.range - 1));
    let codes = ys.from(2);
    for (let partition = 0; partition < this.partitionCount; partition++) {
      const partitionClass = this.partitionClasses[partition];
      if (!partitionClass.read(codes)) return false;
      codes = codes.from(partitionClass.dimensions);
    }
    return !LowBits.overran;
  }

  /** 7.2.4. Multiplies the first `lineCount` lines of `spectrum`, a multiple of eight, by the curve. */
  apply(ys: Span<i32>, spectrum: Floats, lineCount: i32, curve: Floor1Curve): void {
    this.synthesizeAmplitudes(ys);
    this.synthesizeCurve(ys, lineCount, curve);
    curve.multiply(spectrum, lineCount);
  }

  private readClasses(codebooks: List<Codebook>): SetupFault {
    const classes = allocate<PartitionClass>(MAX_CLASSES);
    let classCount = 0;
    this.partitionCount = LowBits.read(5);
    for (let partition = 0; partition < this.partitionCount; partition++) {
      const number = LowBits.read(4);
      while (classCount <= number) classes[classCount++] = new PartitionClass();
      this.partitionClasses[partition] = classes[number];
    }
    let fault = SetupFault.None;
    for (let number = 0; number < classCount && fault === SetupFault.None; number++) {
      fault = classes[number].readHeader(codebooks);
    }
    return fault;
  }

  /** False if there is no room for the point, or another has its X. It lies below point 1, and not below point 0. */
  private addPoint(x: i32): bool {
    if (this.pointCount === MAX_POINTS) return false;
    const point = this.pointCount++;
    const byX = this.pointsByX;
    let place = point;
    for (; this.xs[byX[place - 1]] > x; place--) byX[place] = byX[place - 1];
    byX[place] = point as u8;
    this.xs[point] = x;
    this.lowNeighbors[point] = byX[place - 1];
    this.highNeighbors[point] = byX[place + 1];
    return this.xs[byX[place - 1]] !== x;
  }

  /** Step 1: turns each code into a Y. */
  private synthesizeAmplitudes(ys: Span<i32>): void {
    const xs = this.xs;
    ys[1] |= ACTIVE;
    for (let point = 2; point < this.pointCount; point++) {
      const low = this.lowNeighbors[point] as i32;
      const high = this.highNeighbors[point] as i32;
      const predicted = pointOnLine(xs[low], ys[low] & Y_MASK, xs[high], ys[high] & Y_MASK, xs[point]);
      const code = ys[point];
      const active = code === 0 ? 0 : ACTIVE;
      const corrected = (correctedY(predicted, code, this.range) & Y_MASK) | ACTIVE;
      ys[point] = select<i32>(corrected, predicted, active);
      ys[low] |= active;
      ys[high] |= active;
    }
  }

  /** Step 2. */
  private synthesizeCurve(ys: Span<i32>, lineCount: i32, curve: Floor1Curve): void {
    let x0 = 0;
    let y0 = this.heightOf(ys[0]);
    for (let place = 1; place < this.pointCount && x0 < lineCount; place++) {
      const point = this.pointsByX[place] as i32;
      if (!(ys[point] & ACTIVE)) continue;
      const x1 = this.xs[point];
      const y1 = this.heightOf(ys[point]);
      curve.drawLine(x0, y0, x1, y1, min(x1, lineCount));
      x0 = x1;
      y0 = y1;
    }
    if (x0 < lineCount) curve.drawLine(x0, y0, lineCount, y0, lineCount);
  }

  @inline
  private heightOf(y: i32): i32 {
    return min((y & Y_MASK) * this.multiplier, MAX_HEIGHT);
  }
}
