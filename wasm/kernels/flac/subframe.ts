// RFC 9639 section 9.2.
import { Bits } from '../common/bits';
import { SLOT_BYTES, Subframe } from './pair';
import { fillWith, readPlain, readResidual, readUnary } from './residual';

const CONSTANT: u32 = 0;
const VERBATIM: u32 = 1;
const FIRST_FIXED: u32 = 8;
const LAST_FIXED: u32 = 12;
const FIRST_LINEAR: u32 = 32;
const FORBIDDEN_PRECISION: u32 = 16;

/** A fixed predictor's coefficients are a row of Pascal's triangle, with alternating signs. */
function setFixedCoefficients(subframe: Subframe): void {
  let weight: f64 = -1;
  for (let tap: u32 = 0; tap < subframe.order; tap++) {
    weight = (-weight * <f64>(subframe.order - tap)) / <f64>(tap + 1);
    subframe.setCoefficient(tap, weight);
  }
}

function readCoefficients(subframe: Subframe): bool {
  const precisionBits = Bits.unsigned(4) + 1;
  const shift = <i32>Bits.signed(5);
  if (precisionBits === FORBIDDEN_PRECISION || shift < 0) return false;
  const scale = 1.0 / <f64>(1 << shift);
  for (let tap: u32 = 0; tap < subframe.order; tap++) {
    subframe.setCoefficient(tap, <f64>Bits.signed(precisionBits) * scale);
  }
  return true;
}

/** Reads one channel's predictor and residuals. Returns false if they are illegal. */
export function readSubframe(subframe: Subframe, frameCount: u32, bitsPerSample: u32): bool {
  // The bit before the type must be 0, and otherwise makes it too large to be one.
  const type = Bits.unsigned(7);
  subframe.wastedBits = Bits.flag() ? readUnary() + 1 : 0;
  subframe.order = 0;
  if (subframe.wastedBits >= bitsPerSample || type >= 2 * FIRST_LINEAR) return false;
  const sampleBits = bitsPerSample - subframe.wastedBits;
  const start = subframe.residuals;
  const end = start + frameCount * SLOT_BYTES;

  if (type === CONSTANT) fillWith(Bits.signed(sampleBits), start, end);
  else if (type === VERBATIM) readPlain(sampleBits, start, end);
  else return readPredicted(subframe, type, frameCount, sampleBits);
  return true;
}

function readPredicted(subframe: Subframe, type: u32, frameCount: u32, sampleBits: u32): bool {
  const isLinear = type >= FIRST_LINEAR;
  if (!isLinear && (type < FIRST_FIXED || type > LAST_FIXED)) return false;
  const order = isLinear ? type - FIRST_LINEAR + 1 : type - FIRST_FIXED;
  if (order > frameCount) return false;
  subframe.order = order;
  readPlain(sampleBits, subframe.residuals, subframe.residuals + order * SLOT_BYTES);
  if (!isLinear) setFixedCoefficients(subframe);
  else if (!readCoefficients(subframe)) return false;
  return readResidual(subframe.residuals, frameCount, order);
}

/** The partner of a channel that has none. */
export function makeSilent(subframe: Subframe, frameCount: u32): void {
  subframe.order = 0;
  subframe.wastedBits = 0;
  fillWith(0, subframe.residuals, subframe.residuals + frameCount * SLOT_BYTES);
}
