// The adaptive predictor, of six zeros and two poles.
//
// The standard multiplies in a floating-point format of its own: a sign, an exponent and six bits of mantissa. An IEEE
// float holds the same three, so converting to one normalizes four values at once.

const SIGN_BIT = i32.MIN_VALUE;
const EXPONENT_BITS = 0x7f800000;
/** The standard gives zero the exponent 0 and the mantissa 32, which is one half. */
const FLOAT_ZERO: f32 = 0.5;
const TONE_THRESHOLD = -11776;

class Float {
  /** FLOATA and FLOATB. `signMask` is -1 or 0: a zero keeps its sign. */
  @inline
  static of(magnitude: i32, signMask: i32): i32 {
    return max(reinterpret<i32>(<f32>magnitude), reinterpret<i32>(FLOAT_ZERO)) | (signMask & SIGN_BIT);
  }

  /** From 32 to 63. */
  @inline
  static mantissas(floats: v128): v128 {
    return v128.or(i32x4.shr_u(i32x4.shl(floats, 9), 27), i32x4.splat(32));
  }

  /** FMULT, of four integer weights and four floats. Only the low 16 bits of each result count. */
  @inline
  static multiply(weights: v128, signals: v128): v128 {
    const magnitudes = v128.and(i32x4.abs(i32x4.shr_s(weights, 2)), i32x4.splat(8191));
    const floats = i32x4.max_s(f32x4.convert_i32x4_s(magnitudes), f32x4.splat(FLOAT_ZERO));
    const products = i32x4.dot_i16x8_s(Float.mantissas(floats), Float.mantissas(signals));
    const mantissas = f32x4.convert_i32x4_s(i32x4.shr_u(i32x4.add(products, i32x4.splat(48)), 4));
    // The standard's exponents are 126 less than IEEE's, and it scales the mantissa by 2^(their sum − 19).
    const exponentBits = i32x4.splat(EXPONENT_BITS);
    const exponents = i32x4.add(v128.and(floats, exponentBits), v128.and(signals, exponentBits));
    const scaled = i32x4.add(mantissas, i32x4.sub(exponents, i32x4.splat((2 * 126 + 19) << 23)));
    const sizes = v128.and(i32x4.trunc_sat_f32x4_s(scaled), i32x4.splat(32767));
    const signs = i32x4.shr_s(v128.xor(weights, signals), 31);
    return i32x4.sub(v128.xor(sizes, signs), signs);
  }
}

/** All sums wrap round at 16 bits. */
function wrap(value: i32): i32 {
  return <i32>(<i16>value);
}

function negateIf(value: i32, mask: i32): i32 {
  return (value ^ mask) - mask;
}

export class Predictor {
  /** B1 to B4, and DQ1 to DQ4. */
  private static nearWeights: v128 = i32x4.splat(0);
  private static nearSignals: v128 = f32x4.splat(FLOAT_ZERO);
  /** B5, B6, A1 and A2, and DQ5, DQ6, SR1 and SR2. */
  private static farWeights: v128 = i32x4.splat(0);
  private static farSignals: v128 = f32x4.splat(FLOAT_ZERO);
  /** PK1 and PK2, as -1 or 0. */
  private static lastPartialSign: i32 = 0;
  private static earlierPartialSign: i32 = 0;
  /** SEZ and SE, once `estimate` has run. */
  private static zerosEstimate: i32 = 0;
  private static signalEstimate: i32 = 0;
  /** TD */
  static isTone: bool = false;

  static reset(): void {
    Predictor.clearWeights();
    Predictor.nearSignals = f32x4.splat(FLOAT_ZERO);
    Predictor.farSignals = f32x4.splat(FLOAT_ZERO);
    Predictor.lastPartialSign = 0;
    Predictor.earlierPartialSign = 0;
  }

  /** TRIGB */
  static clearWeights(): void {
    Predictor.nearWeights = i32x4.splat(0);
    Predictor.farWeights = i32x4.splat(0);
    Predictor.isTone = false;
  }

  /** Takes DQ, as a magnitude and a sign of -1 or 0, adapts to it, and returns SR. */
  @inline
  static reconstruct(magnitude: i32, signMask: i32, leakShift: i32): i32 {
    Predictor.estimate();
    // ADDB and ADDC.
    const difference = negateIf(magnitude, signMask);
    const signal = wrap(Predictor.signalEstimate + difference);
    Predictor.adapt(wrap(Predictor.zerosEstimate + difference), magnitude, signMask, leakShift);
    Predictor.delay(Float.of(magnitude, signMask), Float.of(abs(signal) & 32767, signal >> 31));
    return signal;
  }

  /** ACCUM */
  @inline
  private static estimate(): void {
    const near = Float.multiply(Predictor.nearWeights, Predictor.nearSignals);
    const far = Float.multiply(Predictor.farWeights, Predictor.farSignals);
    const pairs = i32x4.add(i32x4.add(near, i32x4.shuffle(near, near, 2, 3, 2, 3)), far);
    const zerosSum = i32x4.extract_lane(pairs, 0) + i32x4.extract_lane(pairs, 1);
    Predictor.zerosEstimate = wrap(zerosSum) >> 1;
    Predictor.signalEstimate = wrap(zerosSum + i32x4.extract_lane(far, 2) + i32x4.extract_lane(far, 3)) >> 1;
  }

  /** XOR and UPB. `step` has the sign of the new difference. */
  @inline
  private static adaptZeros(weights: v128, signals: v128, step: v128, leakShift: i32): v128 {
    const signs = i32x4.shr_s(signals, 31);
    const sums = i32x4.add(
      i32x4.sub(weights, i32x4.shr_s(weights, leakShift)),
      i32x4.sub(v128.xor(step, signs), signs),
    );
    return i32x4.shr_s(i32x4.shl(sums, 16), 16);
  }

  /** UPA2 and LIMC, UPA1 and LIMD, and TONE; then the zeros. `partial` is DQSEZ. */
  @inline
  private static adapt(partial: i32, magnitude: i32, signMask: i32, leakShift: i32): void {
    const partialSign = partial >> 31;
    const lastChange = partialSign ^ Predictor.lastPartialSign;
    const earlierChange = partialSign ^ Predictor.earlierPartialSign;
    Predictor.earlierPartialSign = Predictor.lastPartialSign;
    Predictor.lastPartialSign = partialSign;

    const a1 = i32x4.extract_lane(Predictor.farWeights, 2);
    const a2 = i32x4.extract_lane(Predictor.farWeights, 3);
    const moves = -i32(partial !== 0);
    const pull = negateIf(min(max(a1, -8191), 8191) << 2, lastChange);
    const secondStep = ((negateIf(16384, earlierChange) - pull) >> 7) & moves;
    const second = min(max(a2 - (a2 >> 7) + secondStep, -12288), 12288);
    const bound = 15360 - second;
    const first = min(max(a1 - (a1 >> 8) + (negateIf(192, lastChange) & moves), -bound), bound);
    Predictor.isTone = second < TONE_THRESHOLD;

    const step = i32x4.splat(negateIf(i32(magnitude !== 0) << 7, signMask));
    Predictor.nearWeights = Predictor.adaptZeros(Predictor.nearWeights, Predictor.nearSignals, step, leakShift);
    const far = Predictor.adaptZeros(Predictor.farWeights, Predictor.farSignals, step, leakShift);
    Predictor.farWeights = i32x4.replace_lane(i32x4.replace_lane(far, 2, first), 3, second);
  }

  @inline
  private static delay(difference: i32, signal: i32): void {
    const near = Predictor.nearSignals;
    Predictor.farSignals = i32x4.replace_lane(i32x4.shuffle(near, Predictor.farSignals, 3, 4, 5, 6), 2, signal);
    Predictor.nearSignals = i32x4.replace_lane(i32x4.shuffle(near, near, 0, 0, 1, 2), 0, difference);
  }
}
