// The adaptive Golomb code of the residuals.
import { Bits } from '../common/bits';

const ESCAPE_ONES: u64 = 9;
const MEAN_SHIFT: u32 = 9;
const MAX_MEAN: u32 = 0xffff;
/** Below this mean, a run of zeros follows. */
const RUN_MEAN: u32 = 128;
const RUN_BITS: u32 = 16;
const MAX_RUN: u32 = 0xffff;

export class Golomb {
  /** These three come from the magic cookie. */
  static adaptationRate: u32 = 0;
  static initialMean: u32 = 0;
  static maxParameter: u32 = 0;

  /**
   * Apple's coder resets the mean when the coded value exceeds 65,535, FFmpeg's when the value plus its bias does.
   * They differ only for a residual of +32,768 straight after a run; `sawDispute` says that one was met.
   */
  static followsFfmpeg: bool = false;
  static sawDispute: bool = false;

  /** The `parameter` bits after the prefix. If they are below 2, the last is not part of the code. */
  @inline
  static suffixOf(window: u64, ones: u64, parameter: u32): u32 {
    return <u32>((window << (ones + 1)) >> (0 - <u64>parameter));
  }

  @inline
  static entryValue(ones: u32, suffix: u32, parameter: u32): u32 {
    return (ones << parameter) - ones + suffix - <u32>(suffix !== 0);
  }

  @inline
  static entryLength(ones: u32, suffix: u32, parameter: u32): u32 {
    return ones + parameter + <u32>(suffix > 1);
  }

  @inline
  static parameterFor(mean: u32, maxParameter: u32): u32 {
    return min(31 ^ clz((mean >> MEAN_SHIFT) + 3), maxParameter);
  }

  @inline
  static adapt(mean: u32, folded: u32, rate: u32): u32 {
    return mean - ((rate * mean) >> MEAN_SHIFT) + rate * folded;
  }

  @inline
  static unfold(folded: u32): i32 {
    return <i32>(folded >> 1) ^ -(<i32>(folded & 1));
  }
}

function readCode(parameter: u32, escapeBits: u32): u32 {
  const window = Bits.windowAt(Bits.cursor);
  const ones = clz(~window);
  if (ones >= ESCAPE_ONES) {
    Bits.skip(<u32>ESCAPE_ONES);
    return Bits.unsigned(escapeBits);
  }
  const suffix = Golomb.suffixOf(window, ones, parameter);
  Bits.skip(Golomb.entryLength(<u32>ones, suffix, parameter));
  return Golomb.entryValue(<u32>ones, suffix, parameter);
}

/** The running mean of the channel being read. */
let channelMean: u32 = 0;

/**
 * The hot loop. It stops before an escape, a huge value or a run, and returns the address that it reached. The ones
 * past the packet's end look like an escape, so it needs no other check.
 */
function readOrdinary(start: usize, end: usize, rate: u32): usize {
  const maxParameter = Golomb.maxParameter;
  let cursor = Bits.cursor;
  let mean = channelMean;
  let address = start;
  for (; address < end; address += sizeof<i32>()) {
    const window = Bits.windowAt(cursor);
    const ones = clz(~window);
    if (ones >= ESCAPE_ONES) break;
    const parameter = Golomb.parameterFor(mean, maxParameter);
    const suffix = Golomb.suffixOf(window, ones, parameter);
    const folded = Golomb.entryValue(<u32>ones, suffix, parameter);
    const nextMean = Golomb.adapt(mean, folded, rate);
    if (folded > MAX_MEAN || nextMean < RUN_MEAN) break;
    cursor -= Golomb.entryLength(<u32>ones, suffix, parameter);
    mean = nextMean;
    store<i32>(address, Golomb.unfold(folded));
  }
  Bits.cursor = cursor;
  channelMean = mean;
  return address;
}

/** Reads any one residual. After a run it cannot be 0, so its code has a `bias` of 1. */
function readResidual(bias: u32, rate: u32, sampleBits: u32): i32 {
  const value = readCode(Golomb.parameterFor(channelMean, Golomb.maxParameter), sampleBits);
  const folded = value + bias;
  const isDisputed = value === MAX_MEAN && bias === 1;
  if (isDisputed) Golomb.sawDispute = true;
  const isHuge = value > MAX_MEAN || (isDisputed && Golomb.followsFfmpeg);
  channelMean = isHuge ? MAX_MEAN : Golomb.adapt(channelMean, folded, rate);
  return Golomb.unfold(folded);
}

/** Returns false if a run is too long. */
export function readResiduals(start: usize, frameCount: u32, rateFactor: u32, sampleBits: u32): bool {
  const rate = (Golomb.adaptationRate * rateFactor) >> 2;
  const end = start + frameCount * sizeof<i32>();
  let address = start;
  let bias: u32 = 0;
  channelMean = Golomb.initialMean;
  while (!Bits.overran) {
    if (bias === 0) address = readOrdinary(address, end, rate);
    if (address === end) break;
    store<i32>(address, readResidual(bias, rate, sampleBits));
    address += sizeof<i32>();
    bias = 0;
    if (channelMean >= RUN_MEAN || address === end) continue;
    const runLength = readCode(clz(channelMean) - 24 + ((channelMean + 16) >> 6), RUN_BITS);
    const runBytes = runLength * sizeof<i32>();
    if (address + runBytes > end) return false;
    memory.fill(address, 0, runBytes);
    address += runBytes;
    channelMean = 0;
    bias = <u32>(runLength !== MAX_RUN);
  }
  return true;
}
