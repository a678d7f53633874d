// The range decoder, and the adaptive Rice-like code on top of it.
import { Bits } from '../common/bits';

const SYMBOL_COUNT: u32 = 64;
const ESCAPE: u32 = 63;
const TOTAL_BITS: u32 = 16;
const MAX_UNIFORM: u32 = 1 << 16;
/** From this symbol on, each has a frequency of 1. */
const FIRST_RARE_SYMBOL: u32 = 21;
const MAX_PARAMETER: u32 = 24;
/** Old frames overlap their successor, whose bytes do not matter. */
const OVERRUN_BITS: u32 = 16;

// biome-ignore format: a table
const STARTS_3990 = memory.data<u16>([
  0, 19578, 36160, 48417, 56323, 60899, 63265, 64435, 64971, 65232, 65351,
  65416, 65447, 65466, 65476, 65482, 65485, 65488, 65490, 65491, 65492,
]);
// biome-ignore format: a table
const STARTS_3900 = memory.data<u16>([
  0, 14824, 28224, 39348, 47855, 53994, 58171, 60926, 62682, 63786, 64463,
  64878, 65126, 65276, 65365, 65419, 65450, 65469, 65480, 65487, 65491,
]);
/** The cumulative frequencies in use, as u32: where each symbol starts, and where the last ends. */
const STARTS = memory.data((SYMBOL_COUNT + 1) * 4, 4);

/** One coded channel's adaptive state. */
@unmanaged
export class RiceState {
  /** About 16 times the recent mean of the folded values. */
  sum: u32;
  /** Before 3.99 only. */
  parameter: u32;

  reset(): void {
    this.sum = 1 << 14;
    this.parameter = 10;
  }

  /** Takes a folded value (0, 1, -1, 2 as 0, 1, 2, 3) into account, and returns it unfolded. */
  @inline
  accept(folded: u32): i32 {
    const size = (folded + 1) >> 1;
    this.sum += size - ((this.sum + 16) >> 5);
    const negator = <i32>(folded & 1) - 1;
    return (<i32>size ^ negator) - negator;
  }

  adaptParameter(): void {
    if (this.parameter > 0 && this.sum < <u32>(1 << (this.parameter + 4))) this.parameter--;
    else if (this.parameter < MAX_PARAMETER && this.sum >= <u32>(1 << (this.parameter + 5))) this.parameter++;
  }
}

class Range {
  static low: u32 = 0;
  /** Never 0: a refill leaves more than 2^23, and a step divides by at most 2^16. */
  static width: u32 = 0;
  /** `low` was outside the range at some point. */
  static isBroken: bool = false;

  /** The whole bytes that bring `width` above 2^23. */
  @inline
  static refillBits(width: u32): u32 {
    return (clz(width - 1) - 1) & 24;
  }

  @inline
  static refilled(low: u32, cursor: u32, bitCount: u32): u32 {
    return <u32>(((((<u64>low) << 32) | (Bits.windowAt(cursor) >> 32)) << bitCount) >> 32);
  }

  @inline
  static startOf(symbol: u32): u32 {
    return load<u32>(symbol << 2, STARTS);
  }

  /** `unit` is the width of a frequency of 1. Symbols are too random for branches, and a division is slow. */
  @inline
  static symbolAt(low: u32, unit: u32): u32 {
    let symbol =
      <u32>(low >= unit * Range.startOf(1)) +
      <u32>(low >= unit * Range.startOf(2)) +
      (<u32>(low >= unit * Range.startOf(3)) + <u32>(low >= unit * Range.startOf(4))) +
      (<u32>(low >= unit * Range.startOf(5)) + <u32>(low >= unit * Range.startOf(6)));
    if (low >= unit * Range.startOf(7)) {
      symbol = 7;
      while (symbol < SYMBOL_COUNT && low >= unit * Range.startOf(symbol + 1)) symbol++;
    }
    return symbol;
  }
}

function refill(): void {
  const bitCount = Range.refillBits(Range.width);
  Range.low = Range.refilled(Range.low, Bits.cursor, bitCount);
  Range.width <<= bitCount;
  if (Bits.cursor + OVERRUN_BITS >= Bits.end) Bits.cursor -= bitCount;
}

/** A value below `count`, which is at most `MAX_UNIFORM`. */
function readUniform(count: u32): u32 {
  refill();
  Range.width /= count;
  const value = Range.low / Range.width;
  Range.low -= value * Range.width;
  return value;
}

function readSymbol(): u32 {
  refill();
  const unit = Range.width >> TOTAL_BITS;
  const symbol = Range.symbolAt(Range.low, unit);
  if (symbol === SYMBOL_COUNT) {
    Range.isBroken = true;
    return 0;
  }
  Range.low -= unit * Range.startOf(symbol);
  Range.width = unit * (Range.startOf(symbol + 1) - Range.startOf(symbol));
  return symbol;
}

function read3990(state: RiceState): i32 {
  const divisor = max(state.sum >> 5, 1);
  let quotient = readSymbol();
  if (quotient === ESCAPE) {
    quotient = readUniform(MAX_UNIFORM) << 16;
    quotient += readUniform(MAX_UNIFORM);
  }
  if (divisor < MAX_UNIFORM) return state.accept(quotient * divisor + readUniform(divisor));
  const lowBits = 16 - clz(divisor);
  const high = readUniform((divisor >> lowBits) + 1) << lowBits;
  return state.accept(quotient * divisor + high + readUniform(1 << lowBits));
}

function read3900(state: RiceState): i32 {
  let quotient = readSymbol();
  let bitCount = max(state.parameter, 1) - 1;
  if (quotient === ESCAPE) {
    bitCount = readUniform(32) & 31;
    quotient = 0;
  }
  let remainder = readUniform(1 << min(bitCount, 16));
  if (bitCount > 16) remainder += readUniform(1 << (bitCount - 16)) << 16;
  const residual = state.accept((quotient << bitCount) + remainder);
  state.adaptParameter();
  return residual;
}

/**
 * The hot loop: `read3990` with its state in locals, taking turns between two channels. It stops before anything
 * unusual, and returns the address that it reached.
 */
function readOrdinary(start: usize, end: usize, firstState: RiceState, secondState: RiceState): usize {
  const swap = changetype<usize>(firstState) ^ changetype<usize>(secondState);
  const endCursor = Bits.end;
  let state = firstState;
  let low = Range.low;
  let width = Range.width;
  let cursor = Bits.cursor;
  let address = start;
  for (; address < end && cursor > endCursor; address += sizeof<i32>()) {
    const divisor = max(state.sum >> 5, 1);
    const symbolBits = Range.refillBits(width);
    const symbolLow = Range.refilled(low, cursor, symbolBits);
    const unit = (width << symbolBits) >> TOTAL_BITS;
    const quotient = Range.symbolAt(symbolLow, unit);
    if (quotient >= ESCAPE || divisor >= MAX_UNIFORM) break;
    cursor -= symbolBits;
    const symbolStart = Range.startOf(quotient);
    width = unit * (Range.startOf(quotient + 1) - symbolStart);

    const remainderBits = Range.refillBits(width);
    low = Range.refilled(symbolLow - unit * symbolStart, cursor, remainderBits);
    cursor -= remainderBits;
    width = (width << remainderBits) / divisor;
    const remainder = low / width;
    low -= remainder * width;
    store<i32>(address, state.accept(quotient * divisor + remainder));
    state = changetype<RiceState>(changetype<usize>(state) ^ swap);
  }
  Range.low = low;
  Range.width = width;
  Bits.cursor = cursor;
  return address;
}

let is3990 = false;

export function chooseCode(version: u32): void {
  is3990 = version >= 3990;
  const common = is3990 ? STARTS_3990 : STARTS_3900;
  for (let symbol: u32 = 0; symbol <= SYMBOL_COUNT; symbol++) {
    const start =
      symbol < FIRST_RARE_SYMBOL ? <u32>load<u16>(common + symbol * 2) : MAX_UNIFORM - SYMBOL_COUNT + symbol;
    store<u32>(STARTS + symbol * 4, start);
  }
}

export function startRangeDecoder(): void {
  Bits.skip(8); // The encoder's carry.
  Range.low = Bits.unsigned(7);
  Range.width = 1 << 7;
  Range.isBroken = false;
}

export function isRangeBroken(): bool {
  return Range.isBroken;
}

export function isRangeCutShort(): bool {
  return Bits.cursor + OVERRUN_BITS < Bits.end;
}

/** Reads `count` residuals, for the two states in turn. They are the same state for one channel. */
export function readResiduals(start: usize, count: u32, firstState: RiceState, secondState: RiceState): void {
  const end = start + count * sizeof<i32>();
  for (let address = start; address < end; address += sizeof<i32>()) {
    let isSecond = ((address - start) & sizeof<i32>()) !== 0;
    if (is3990) {
      address = readOrdinary(address, end, isSecond ? secondState : firstState, isSecond ? firstState : secondState);
      if (address === end) break;
      isSecond = ((address - start) & sizeof<i32>()) !== 0;
    }
    const state = isSecond ? secondState : firstState;
    store<i32>(address, is3990 ? read3990(state) : read3900(state));
  }
}
