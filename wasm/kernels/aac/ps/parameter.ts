import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Span, tableAt } from '../../common/span';
import { DifferenceCode } from '../syntax/difference-code';
import { MAP_20_TO_34, MAP_34_TO_20 } from '../tables/ps';
import { FEW_PARAMETERS, MANY_PARAMETERS, PADDED_PARAMETERS } from './bands';

/** Four that are coded, and one that fills the rest of the frame. */
export const MAX_ENVELOPES = 5;
const SPARE_ROWS = 2;

@unmanaged
export class ParameterCode {
  alongFrequency: DifferenceCode;
  alongTime: DifferenceCode;

  constructor(frequencyList: usize, timeList: usize) {
    this.alongFrequency = new DifferenceCode(frequencyList);
    this.alongTime = new DifferenceCode(timeList);
  }
}

/** For each band of a configuration: how many bands of the other one it is the mean of, then those bands. */
export function bandMapTo(parameterCount: i32): Span<u8> {
  return tableAt<u8>(parameterCount === MANY_PARAMETERS ? MAP_20_TO_34 : MAP_34_TO_20);
}

/** The indices of one parameter, by envelope and band. Envelope -1 is the last of the frame before. */
@unmanaged
export class Parameter {
  /** The bands that it is coded in: 10, 20 or 34. Phases have only the lower half of them. */
  resolution: i32 = FEW_PARAMETERS / 2;
  private indices: Span<i32> = allocate<i32>((1 + MAX_ENVELOPES) * PADDED_PARAMETERS).from(PADDED_PARAMETERS);
  private spare: Span<i32> = allocate<i32>(SPARE_ROWS * PADDED_PARAMETERS);

  constructor(private isPhase: bool) {}

  read(envelope: i32, codes: ParameterCode): void {
    const row = this.row(envelope);
    const previous = this.row(envelope - 1);
    const count = this.isPhase ? this.resolution / 2 + i32(this.resolution === FEW_PARAMETERS) : this.resolution;
    const isAlongTime = Bits.flag();
    const code = isAlongTime ? codes.alongTime : codes.alongFrequency;
    row.clear(PADDED_PARAMETERS);
    for (let band = 0, index = 0; band < count; band++) {
      index = (isAlongTime ? previous[band] : index) + code.read();
      row[band] = this.isPhase ? index & 7 : index;
    }
  }

  copyEnvelope(target: i32, source: i32): void {
    this.row(target).copyFrom(this.row(source), PADDED_PARAMETERS);
  }

  /** A parameter that is switched off is zero, also as a later reference. */
  clear(): void {
    this.row(-1).clear((1 + MAX_ENVELOPES) * PADDED_PARAMETERS);
  }

  isWithin(envelopeCount: i32, lowest: i32, highest: i32): bool {
    for (let place = 0; place < envelopeCount * PADDED_PARAMETERS; place++) {
      if (this.indices[place] < lowest || this.indices[place] > highest) return false;
    }
    return true;
  }

  /** An envelope's indices for 20 or 34 bands. Valid until the next call. */
  mapped(envelope: i32, parameterCount: i32): Span<i32> {
    let source = this.row(envelope);
    if (this.resolution < FEW_PARAMETERS) {
      for (let band = 0; band < FEW_PARAMETERS; band++) this.spare[band] = source[band >> 1];
      source = this.spare;
    }
    if (max(this.resolution, FEW_PARAMETERS) === parameterCount) return source;
    const target = this.spare.from(PADDED_PARAMETERS);
    for (let band = 0, map = bandMapTo(parameterCount); band < parameterCount; band++) {
      const count: i32 = map[0];
      let sum = 0;
      for (let place = 1; place <= count; place++) sum += source[map[place]];
      target[band] = sum / count;
      map = map.from(1 + count);
    }
    return target;
  }

  private row(envelope: i32): Span<i32> {
    return this.indices.from(envelope * PADDED_PARAMETERS);
  }
}
