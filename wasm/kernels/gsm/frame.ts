// The 76 parameters of a frame, in the order of table 1.1.
import { Bits } from '../common/bits';
import { allocate } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { Span } from '../common/span';

export const FRAME_SAMPLES = 160;
export const SUBFRAME_COUNT = 4;
export const SUBFRAME_SAMPLES = 40;
export const PULSE_COUNT = 13;

const LAR_COUNT = 8;
const LAR_BITS: StaticArray<u8> = [6, 6, 5, 5, 4, 4, 3, 3];

@unmanaged
export class Subframe {
  /** Nc */
  lag: i32 = 0;
  /** bc */
  gainCode: i32 = 0;
  /** Mc */
  gridPosition: i32 = 0;
  /** xmaxc */
  amplitudeCode: i32 = 0;
  /** xMc, with room for two whole vectors. */
  pulseCodes: Span<i16> = allocate<i16>(16);
}

/** LARc: the coded log-area ratios. */
export const larCodes = allocate<i16>(LAR_COUNT);
export const subframes = allocate<Subframe>(SUBFRAME_COUNT);
for (let index = 0; index < SUBFRAME_COUNT; index++) subframes[index] = new Subframe();

class Field {
  @inline
  static read(bitCount: i32, isLowBitsFirst: bool): i32 {
    return isLowBitsFirst ? LowBits.read(bitCount) : Bits.read(bitCount);
  }
}

/** From `LowBits` or from `Bits`, whichever is open. */
export function readFrame(isLowBitsFirst: bool): void {
  for (let index = 0; index < LAR_COUNT; index++) larCodes[index] = <i16>Field.read(LAR_BITS[index], isLowBitsFirst);
  for (let index = 0; index < SUBFRAME_COUNT; index++) {
    const subframe = subframes[index];
    subframe.lag = Field.read(7, isLowBitsFirst);
    subframe.gainCode = Field.read(2, isLowBitsFirst);
    subframe.gridPosition = Field.read(2, isLowBitsFirst);
    subframe.amplitudeCode = Field.read(6, isLowBitsFirst);
    const pulseCodes = subframe.pulseCodes;
    for (let pulse = 0; pulse < PULSE_COUNT; pulse++) pulseCodes[pulse] = <i16>Field.read(3, isLowBitsFirst);
  }
}
