import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Span } from '../../common/span';

export const MAX_ENVELOPES = 5;
const SLOTS_PER_UNIT = 2;
/** The two bits of a frame's class. */
const VARIABLE_END = 1;
const VARIABLE_START = 2;

function readStep(): i32 {
  return SLOTS_PER_UNIT * (2 * Bits.read(2) + 2);
}

/** How a channel's frame is cut into envelopes and noise floors. */
@unmanaged
export class Grid {
  envelopeCount: i32 = 0;
  /** In slots. The last may lie up to six beyond the frame. */
  borders: Span<i32> = allocate<i32>(MAX_ENVELOPES + 1);
  isHighResolution: Span<bool> = allocate<bool>(MAX_ENVELOPES);
  /** Whether envelopes go in steps of 3 dB in this frame. */
  isCoarse: bool = false;
  /** The first envelope under the second noise floor. */
  secondFloorStart: i32 = 0;
  /** The envelope that opens with a transient: -1 for none, `envelopeCount` for the next frame's first. */
  transientEnvelope: i32 = -1;
  private opensWithTransient: bool = false;

  get floorCount(): i32 {
    return this.envelopeCount > 1 ? 2 : 1;
  }

  get firstSlot(): i32 {
    return this.borders[0];
  }

  get endSlot(): i32 {
    return this.borders[this.envelopeCount];
  }

  isTransient(envelope: i32): bool {
    return envelope === this.transientEnvelope || (envelope === 0 && this.opensWithTransient);
  }

  floorOf(envelope: i32): i32 {
    return i32(this.envelopeCount > 1 && envelope >= this.secondFloorStart);
  }

  /** False if the grid is invalid. */
  read(slotCount: i32, isCoarse: bool): bool {
    this.opensWithTransient = this.transientEnvelope === this.envelopeCount;
    this.transientEnvelope = -1;
    const frameClass = Bits.read(2);
    if (!(frameClass === 0 ? this.readFixed(slotCount) : this.readVariable(frameClass, slotCount))) return false;
    this.isCoarse = isCoarse && !(frameClass === 0 && this.envelopeCount === 1);
    for (let envelope = 0; envelope < this.envelopeCount; envelope++) {
      if (this.borders[envelope] >= this.borders[envelope + 1]) return false;
    }
    return true;
  }

  /** For the second channel of a coupled pair, whose past stays its own. */
  follow(other: Grid): void {
    this.opensWithTransient = this.transientEnvelope === this.envelopeCount;
    this.envelopeCount = other.envelopeCount;
    this.borders.copyFrom(other.borders, MAX_ENVELOPES + 1);
    this.isHighResolution.copyFrom(other.isHighResolution, MAX_ENVELOPES);
    this.isCoarse = other.isCoarse;
    this.secondFloorStart = other.secondFloorStart;
    this.transientEnvelope = other.transientEnvelope;
  }

  private readFixed(slotCount: i32): bool {
    const count = 1 << Bits.read(2);
    if (count > MAX_ENVELOPES) return false;
    const isHighResolution = Bits.flag();
    const roundedUnits = (slotCount / SLOTS_PER_UNIT + count / 2) / count;
    for (let envelope = 0; envelope < count; envelope++) {
      this.borders[envelope] = envelope * roundedUnits * SLOTS_PER_UNIT;
      this.isHighResolution[envelope] = isHighResolution;
    }
    this.borders[count] = slotCount;
    this.envelopeCount = count;
    this.secondFloorStart = count / 2;
    return true;
  }

  private readVariable(frameClass: i32, slotCount: i32): bool {
    const hasVariableStart = (frameClass & VARIABLE_START) !== 0;
    const hasVariableEnd = (frameClass & VARIABLE_END) !== 0;
    const start = hasVariableStart ? SLOTS_PER_UNIT * Bits.read(2) : 0;
    const end = slotCount + (hasVariableEnd ? SLOTS_PER_UNIT * Bits.read(2) : 0);
    const forwardSteps = hasVariableStart ? Bits.read(2) : 0;
    const backwardSteps = hasVariableEnd ? Bits.read(2) : 0;
    const count = forwardSteps + backwardSteps + 1;
    if (count > MAX_ENVELOPES) return false;

    const borders = this.borders;
    this.envelopeCount = count;
    borders[0] = start;
    borders[count] = end;
    for (let index = 1; index <= forwardSteps; index++) borders[index] = borders[index - 1] + readStep();
    for (let index = count - 1; index > forwardSteps; index--) borders[index] = borders[index + 1] - readStep();
    const pointer = Bits.read(32 - clz(count));
    if (pointer > count + 1) return false;
    for (let index = 0; index < count; index++) {
      this.isHighResolution[hasVariableStart ? index : count - 1 - index] = Bits.flag();
    }

    if (hasVariableEnd) {
      this.secondFloorStart = count - max(pointer - 1, 1);
      if (pointer > 0) this.transientEnvelope = count + 1 - pointer;
    } else {
      this.secondFloorStart = pointer === 0 ? 1 : pointer === 1 ? count - 1 : pointer - 1;
      if (pointer > 1) this.transientEnvelope = pointer - 1;
    }
    return true;
  }
}
