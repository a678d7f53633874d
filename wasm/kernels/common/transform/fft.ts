import { minus, plus, productDifference, productSum } from '../simd';
import { Complex4, Phasor } from './complex';

/**
 * Four independent forward FFTs, one in each lane, so that no pass needs a shuffle. Passes go back and forth between
 * two buffers in Stockham's order, which needs no bit reversal. Sizes have the factors 2, 3 and 5.
 */
@unmanaged
export class Fft {
  /** Fill this, then call `run`. */
  input: Complex4;
  private spare: Complex4;
  /** exp(−2πi·n/size) */
  private roots: Complex4;

  constructor(private size: i32) {
    this.input = Complex4.allocate(size);
    this.spare = Complex4.allocate(size);
    this.roots = new Phasor(0, (-2 * Math.PI) / size).splatTable(size);
  }

  /** Returns the buffer that holds the result. */
  run(): Complex4 {
    let source = this.input;
    let target = this.spare;
    // `stride` interleaved transforms of `length` points remain.
    for (let length = this.size, stride = 1; length > 1; ) {
      if ((length & 3) === 0) {
        this.radix4Pass(source, target, stride);
        length >>= 2;
        stride <<= 2;
      } else if (length === 2) {
        this.finalRadix2Pass(source, target);
        length = 1;
      } else {
        const radix = length % 3 === 0 ? 3 : 5;
        this.oddRadixPass(source, target, stride, radix);
        length /= radix;
        stride *= radix;
      }
      const written = target;
      target = source;
      source = written;
    }
    return source;
  }

  private radix4Pass(source: Complex4, target: Complex4, stride: i32): void {
    const quarter = this.size >> 2;
    const roots = this.roots;
    for (let index = 0; index < stride; index++) {
      Fft.butterfly(source.at(index), quarter, target.at(index), stride, false, roots, roots, roots);
    }
    for (let first = stride; first < quarter; first += stride) {
      const root1 = roots.at(first);
      const root2 = roots.at(2 * first);
      const root3 = roots.at(3 * first);
      const end = source.at(first + stride);
      let output = target.at(4 * first);
      for (let input = source.at(first); input !== end; input = input.at(1), output = output.at(1)) {
        Fft.butterfly(input, quarter, output, stride, true, root1, root2, root3);
      }
    }
  }

  /** A four-point transform, whose last three outputs are multiplied by the roots if `rotates`. */
  @inline
  static butterfly(
    input: Complex4,
    inputStride: i32,
    output: Complex4,
    outputStride: i32,
    rotates: bool,
    root1: Complex4,
    root2: Complex4,
    root3: Complex4,
  ): void {
    const b = input.at(inputStride);
    const c = b.at(inputStride);
    const d = c.at(inputStride);
    Fft.butterflyOf(
      input.re,
      input.im,
      b.re,
      b.im,
      c.re,
      c.im,
      d.re,
      d.im,
      output,
      outputStride,
      rotates,
      root1,
      root2,
      root3,
    );
  }

  /** The same for four points that are at hand. */
  @inline
  static butterflyOf(
    aRe: v128,
    aIm: v128,
    bRe: v128,
    bIm: v128,
    cRe: v128,
    cIm: v128,
    dRe: v128,
    dIm: v128,
    output: Complex4,
    outputStride: i32,
    rotates: bool,
    root1: Complex4,
    root2: Complex4,
    root3: Complex4,
  ): void {
    const evenSumRe = plus(aRe, cRe);
    const evenGapRe = minus(aRe, cRe);
    const evenSumIm = plus(aIm, cIm);
    const evenGapIm = minus(aIm, cIm);
    const oddSumRe = plus(bRe, dRe);
    const oddGapRe = minus(bRe, dRe);
    const oddSumIm = plus(bIm, dIm);
    const oddGapIm = minus(bIm, dIm);
    const second = output.at(outputStride);
    const third = second.at(outputStride);
    const fourth = third.at(outputStride);
    output.set(plus(evenSumRe, oddSumRe), plus(evenSumIm, oddSumIm));
    if (rotates) {
      second.setProduct(plus(evenGapRe, oddGapIm), minus(evenGapIm, oddGapRe), root1);
      third.setProduct(minus(evenSumRe, oddSumRe), minus(evenSumIm, oddSumIm), root2);
      fourth.setProduct(minus(evenGapRe, oddGapIm), plus(evenGapIm, oddGapRe), root3);
    } else {
      second.set(plus(evenGapRe, oddGapIm), minus(evenGapIm, oddGapRe));
      third.set(minus(evenSumRe, oddSumRe), minus(evenSumIm, oddSumIm));
      fourth.set(minus(evenGapRe, oddGapIm), plus(evenGapIm, oddGapRe));
    }
  }

  private finalRadix2Pass(source: Complex4, target: Complex4): void {
    const half = this.size >> 1;
    for (let index = 0; index < half; index++) {
      const aRe = source.at(index).re;
      const aIm = source.at(index).im;
      const bRe = source.at(half + index).re;
      const bIm = source.at(half + index).im;
      target.at(index).set(plus(aRe, bRe), plus(aIm, bIm));
      target.at(half + index).set(minus(aRe, bRe), minus(aIm, bIm));
    }
  }

  /** By the definition of the transform; only AAC's frames of 960 come here. */
  private oddRadixPass(source: Complex4, target: Complex4, stride: i32, radix: i32): void {
    const size = this.size;
    const part = size / radix;
    for (let first = 0; first < part; first += stride) {
      for (let bin = 0; bin < radix; bin++) {
        for (let index = 0; index < stride; index++) {
          let re = source.at(first + index).re;
          let im = source.at(first + index).im;
          for (let point = part, turn = 0; point < size; point += part) {
            turn += bin * part;
            if (turn >= size) turn -= size;
            const value = source.at(point + first + index);
            const root = this.roots.at(turn);
            re = plus(re, productDifference(value.re, root.re, value.im, root.im));
            im = plus(im, productSum(value.re, root.im, value.im, root.re));
          }
          target.at(radix * first + bin * stride + index).setProduct(re, im, this.roots.at(bin * first));
        }
      }
    }
  }
}
