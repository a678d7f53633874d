// RFC 9639 section 9.2.7. Values are left folded (0, -1, 1, -2 as 0, 1, 2, 3): the predictor unfolds two at once.
import { Bits, WINDOW_BITS } from '../common/bits';
import { SLOT_BYTES } from './pair';

/** Above this Rice parameter, three codes would too often not fit in one window. */
const MAX_TRIPLE_PARAMETER: u32 = 14;

function fold(value: i64): u64 {
  return <u64>((value << 1) ^ (value >> 63));
}

export function fillWith(value: i64, start: usize, end: usize): void {
  const folded = fold(value);
  for (let slot = start; slot < end; slot += SLOT_BYTES) store<u64>(slot, folded);
}

/** Signed values of a fixed width, which may be 0. */
export function readPlain(bitCount: u32, start: usize, end: usize): void {
  if (bitCount === 0) fillWith(0, start, end);
  else for (let slot = start; slot < end; slot += SLOT_BYTES) store<u64>(slot, fold(Bits.signed(bitCount)));
}

/** Counts zeros up to the next one bit, which is consumed. */
export function readUnary(): u32 {
  let zeroCount: u32 = 0;
  while (!Bits.overran) {
    const zeros = min(<u32>clz(Bits.windowAt(Bits.cursor)), WINDOW_BITS);
    zeroCount += zeros;
    Bits.skip(min(zeros + 1, WINDOW_BITS));
    if (zeros < WINDOW_BITS) break;
  }
  return zeroCount;
}

function readLongCode(parameter: u32): u64 {
  const quotient = <u64>readUnary();
  return parameter === 0 ? quotient : (quotient << parameter) | Bits.unsigned(parameter);
}

class Rice {
  /** The code at the top of `window`. Its stop bit lands on `unit`, which is 2^parameter, and stands for one zero. */
  @inline
  static entryValue(window: u64, zeros: u64, codeBits: u64, unit: u64): u64 {
    return (window >> (0 - codeBits)) + (zeros - 1) * unit;
  }
}

/** Reads three codes a load for as long as they fit in it, and returns the slot at which it stopped. */
function readTriples(parameter: u32, start: usize, end: usize): usize {
  const tailBits = <u64>parameter + 1;
  const unit = (<u64>1) << parameter;
  const stop = end - 2 * SLOT_BYTES;
  let cursor = Bits.cursor;
  let slot = start;
  for (; slot < stop; slot += 3 * SLOT_BYTES) {
    let window = Bits.windowAt(cursor);
    let zeros = clz(window);
    const firstBits = zeros + tailBits;
    store<u64>(slot, Rice.entryValue(window, zeros, firstBits, unit));
    window <<= firstBits;
    zeros = clz(window);
    const secondBits = zeros + tailBits;
    store<u64>(slot, Rice.entryValue(window, zeros, secondBits, unit), SLOT_BYTES);
    window <<= secondBits;
    zeros = clz(window);
    const thirdBits = zeros + tailBits;
    store<u64>(slot, Rice.entryValue(window, zeros, thirdBits, unit), 2 * SLOT_BYTES);
    const usedBits = <u32>(firstBits + secondBits + thirdBits);
    if (usedBits > WINDOW_BITS) break;
    cursor -= usedBits;
  }
  Bits.cursor = cursor;
  return slot;
}

/** Like `readTriples`, one code a load. */
function readSingles(parameter: u32, start: usize, end: usize): usize {
  const tailBits = <u64>parameter + 1;
  const unit = (<u64>1) << parameter;
  let cursor = Bits.cursor;
  let slot = start;
  for (; slot < end; slot += SLOT_BYTES) {
    const window = Bits.windowAt(cursor);
    const zeros = clz(window);
    const codeBits = zeros + tailBits;
    if (codeBits > WINDOW_BITS) break;
    store<u64>(slot, Rice.entryValue(window, zeros, codeBits, unit));
    cursor -= <u32>codeBits;
  }
  Bits.cursor = cursor;
  return slot;
}

/** The zeros past the packet's end look like a code too long for the fast loops, so those need no other check. */
function readRice(parameter: u32, start: usize, end: usize): void {
  let slot = start;
  while (slot < end && !Bits.overran) {
    let singlesEnd = end;
    if (parameter <= MAX_TRIPLE_PARAMETER) {
      slot = readTriples(parameter, slot, end);
      singlesEnd = min(slot + 3 * SLOT_BYTES, end);
    }
    slot = readSingles(parameter, slot, singlesEnd);
    if (slot < singlesEnd) {
      store<u64>(slot, readLongCode(parameter));
      slot += SLOT_BYTES;
    }
  }
}

/** Fills the slots after the `order` warm-up samples. Returns false if the coding is illegal. */
export function readResidual(firstSlot: usize, frameCount: u32, order: u32): bool {
  const method = Bits.unsigned(2);
  const partitionOrder = Bits.unsigned(4);
  const partitionFrames = frameCount >> partitionOrder;
  if (method > 1 || partitionFrames << partitionOrder !== frameCount || partitionFrames < order) return false;
  const parameterBits = 4 + method;
  const escapeCode: u32 = (1 << parameterBits) - 1;
  let start = firstSlot + order * SLOT_BYTES;
  for (let doneFrames = partitionFrames; doneFrames <= frameCount; doneFrames += partitionFrames) {
    const end = firstSlot + doneFrames * SLOT_BYTES;
    const parameter = Bits.unsigned(parameterBits);
    if (parameter === escapeCode) readPlain(Bits.unsigned(5), start, end);
    else readRice(parameter, start, end);
    start = end;
  }
  return true;
}
