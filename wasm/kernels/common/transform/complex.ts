import { allocate } from '../heap';
import { LANES, productDifference, productSum } from '../simd';
import { Floats } from '../span';

/** Four complex numbers, and the start of an array of such. */
@final
@unmanaged
export class Complex4 {
  re: v128;
  im: v128;

  static allocate(count: i32): Complex4 {
    return changetype<Complex4>(allocate<v128>(2 * count));
  }

  @inline
  at(index: i32): Complex4 {
    return changetype<Complex4>(changetype<usize>(this) + (index as usize) * offsetof<Complex4>());
  }

  /** The four real parts, then the four imaginary ones. */
  @inline
  get floats(): Floats {
    return changetype<Floats>(this);
  }

  @inline
  set(re: v128, im: v128): void {
    this.re = re;
    this.im = im;
  }

  /** Becomes (re + i·im) · factor. */
  @inline
  setProduct(re: v128, im: v128, factor: Complex4): void {
    const factorRe = factor.re;
    const factorIm = factor.im;
    this.re = productDifference(re, factorRe, im, factorIm);
    this.im = productSum(re, factorIm, im, factorRe);
  }

  /** The real part of (re + i·im) · this. */
  @inline
  productRe(re: v128, im: v128): v128 {
    return productDifference(re, this.re, im, this.im);
  }

  @inline
  productIm(re: v128, im: v128): v128 {
    return productSum(re, this.im, im, this.re);
  }

  setLane(lane: i32, re: f64, im: f64): void {
    this.floats[lane] = re as f32;
    this.floats[LANES + lane] = im as f32;
  }
}

/** Steps round a circle. One multiplication a point keeps the tables quick to set up, and doubles keep them exact. */
@unmanaged
export class Phasor {
  re: f64;
  im: f64;
  private stepRe: f64;
  private stepIm: f64;

  constructor(firstAngle: f64, stepAngle: f64, radius: f64 = 1) {
    this.re = radius * Math.cos(firstAngle);
    this.im = radius * Math.sin(firstAngle);
    this.stepRe = Math.cos(stepAngle);
    this.stepIm = Math.sin(stepAngle);
  }

  advance(): void {
    const re = this.re;
    this.re = re * this.stepRe - this.im * this.stepIm;
    this.im = re * this.stepIm + this.im * this.stepRe;
  }

  /** The next `count` points, each in all four lanes. */
  splatTable(count: i32): Complex4 {
    const table = Complex4.allocate(count);
    for (let index = 0; index < count; index++, this.advance()) {
      table.at(index).set(f32x4.splat(this.re as f32), f32x4.splat(this.im as f32));
    }
    return table;
  }

  /** The next `count` points, four to an entry. */
  packedTable(count: i32): Complex4 {
    const table = Complex4.allocate(count / LANES);
    for (let index = 0; index < count; index++, this.advance())
      table.at(index >> 2).setLane(index & 3, this.re, this.im);
    return table;
  }
}
