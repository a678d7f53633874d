// The mixing matrices. Each is one vector: the weights of the direct signal in the left and the right channel, then
// those of the decorrelated one.

import { allocate } from '../../common/heap';
import { plus, squaredMagnitude, times, zeros } from '../../common/simd';
import { Span, tableAt } from '../../common/span';
import { Complex4 } from '../../common/transform/complex';
import { CORRELATIONS, IID_COARSE_DB, IID_FINE_DB } from '../tables/ps';
import { PADDED_PARAMETERS, PsBands } from './bands';
import { MAX_COARSE_IID, MAX_FINE_IID, MAX_ICC, PsData } from './data';
import { bandMapTo } from './parameter';

const COARSE_STEPS = 2 * MAX_COARSE_IID + 1;
const FINE_STEPS = 2 * MAX_FINE_IID + 1;
const CACHE_SIZE = 2 * (COARSE_STEPS + FINE_STEPS) * (MAX_ICC + 1);
const HALF_ROOT: f32 = Mathf.SQRT1_2;
/** Of eighths of a turn. */
const COSINES = memory.data<f32>([1, HALF_ROOT, 0, -HALF_ROOT, -1, -HALF_ROOT, 0, HALF_ROOT]);
const PHASE_BITS = 3;

function matrixOf(directLeft: f64, directRight: f64, diffuseLeft: f64, diffuseRight: f64): v128 {
  return f32x4(directLeft as f32, directRight as f32, diffuseLeft as f32, diffuseRight as f32);
}

/** The standard's procedure Ra. `ratio` is the left channel's amplitude over the right's. */
function symmetricMatrix(ratio: f64, correlation: f64): v128 {
  const right = Math.sqrt(2 / (1 + ratio * ratio));
  const left = ratio * right;
  const spread = Math.acos(correlation) / 2;
  const tilt = (spread * (right - left)) / Math.SQRT2;
  return matrixOf(
    left * Math.cos(tilt + spread),
    right * Math.cos(tilt - spread),
    left * Math.sin(tilt + spread),
    right * Math.sin(tilt - spread),
  );
}

/** The standard's procedure Rb. */
function principalAxisMatrix(ratio: f64, codedCorrelation: f64): v128 {
  const correlation = max(codedCorrelation, 0.05);
  const axis = Math.atan2(2 * ratio * correlation, ratio * ratio - 1) / 2;
  const sum = ratio + 1 / ratio;
  const dominance = Math.sqrt(1 + (4 * correlation * correlation - 4) / (sum * sum));
  const direct = Math.sqrt(1 + dominance);
  const diffuse = Math.sqrt(1 - dominance);
  return matrixOf(
    direct * Math.cos(axis),
    direct * Math.sin(axis),
    -diffuse * Math.sin(axis),
    diffuse * Math.cos(axis),
  );
}

/** The cosine or, two eighths later, the sine part of the latest three phases, each weighing half as much as the next. */
function smoothedPart(history: i32, eighthsLater: i32): f32 {
  let sum: f32 = 0;
  for (let age = 2; age >= 0; age--) {
    sum = sum / 2 + tableAt<f32>(COSINES)[((history >> (age * PHASE_BITS)) - eighthsLater) & 7];
  }
  return sum;
}

/** The matrix that each parameter band has reached. */
@unmanaged
export class MixingMatrices {
  values: Complex4 = Complex4.allocate(PADDED_PARAMETERS);
  /** The latest phase indices of each band, the newest in the lowest bits. */
  private ipdHistories: Span<i32> = allocate<i32>(PADDED_PARAMETERS);
  private opdHistories: Span<i32> = allocate<i32>(PADDED_PARAMETERS);
  /** Real matrices are worked out on first use; streams use few of them. */
  private cache: Span<v128> = allocate<v128>(CACHE_SIZE);
  private spare: Complex4 = Complex4.allocate(PADDED_PARAMETERS);

  advance(data: PsData, envelope: i32, bands: PsBands): void {
    const count = bands.parameterCount;
    const iids = data.iid.mapped(envelope, count);
    const iccs = data.icc.mapped(envelope, count);
    for (let band = 0; band < count; band++)
      this.values.at(band).set(this.realMatrix(data, iids[band], iccs[band]), zeros());
    if (!data.hasPhase) return;
    const ipds = data.ipd.mapped(envelope, count);
    const opds = data.opd.mapped(envelope, count);
    for (let band = 0; band < bands.phaseCount; band++) {
      this.ipdHistories[band] = (this.ipdHistories[band] << PHASE_BITS) | ipds[band];
      this.opdHistories[band] = (this.opdHistories[band] << PHASE_BITS) | opds[band];
      rotate(this.values.at(band), this.ipdHistories[band], this.opdHistories[band]);
    }
  }

  /** Carries the matrices over to the other configuration. */
  remap(parameterCount: i32): void {
    const source = this.values;
    this.values = this.spare;
    this.spare = source;
    for (let band = 0, map = bandMapTo(parameterCount); band < parameterCount; band++) {
      const count: i32 = map[0];
      let re = zeros();
      let im = zeros();
      for (let place = 1; place <= count; place++) {
        re = plus(re, source.at(map[place]).re);
        im = plus(im, source.at(map[place]).im);
      }
      const weight = f32x4.splat(1 / (count as f32));
      this.values.at(band).set(times(re, weight), times(im, weight));
      map = map.from(1 + count);
    }
    this.ipdHistories.clear(PADDED_PARAMETERS);
    this.opdHistories.clear(PADDED_PARAMETERS);
  }

  private realMatrix(data: PsData, iid: i32, icc: i32): v128 {
    const step = data.hasFineIid ? iid + MAX_FINE_IID : iid + MAX_COARSE_IID;
    const row = data.hasFineIid ? COARSE_STEPS + step : step;
    const key = 2 * (row * (MAX_ICC + 1) + icc) + i32(data.mixesByPrincipalAxis);
    if (!v128.any_true(this.cache[key])) {
      const ratio = Math.pow(10, (tableAt<i8>(data.hasFineIid ? IID_FINE_DB : IID_COARSE_DB)[step] as f64) / 20);
      const correlation = tableAt<f32>(CORRELATIONS)[icc];
      this.cache[key] = data.mixesByPrincipalAxis
        ? principalAxisMatrix(ratio, correlation)
        : symmetricMatrix(ratio, correlation);
    }
    return this.cache[key];
  }
}

/** Turns the left channel by the overall phase, and the right by that less the difference. */
function rotate(matrix: Complex4, ipdHistory: i32, opdHistory: i32): void {
  const overallRe = smoothedPart(opdHistory, 0);
  const overallIm = smoothedPart(opdHistory, 2);
  const differenceRe = smoothedPart(ipdHistory, 0);
  const differenceIm = smoothedPart(ipdHistory, 2);
  const rightRe = overallRe * differenceRe + overallIm * differenceIm;
  const rightIm = overallIm * differenceRe - overallRe * differenceIm;
  const re = f32x4(overallRe, rightRe, overallRe, rightRe);
  const im = f32x4(overallIm, rightIm, overallIm, rightIm);
  const scaled = f32x4.div(matrix.re, f32x4.sqrt(squaredMagnitude(re, im)));
  matrix.set(times(scaled, re), times(scaled, im));
}
