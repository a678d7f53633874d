import { LowBits } from '../common/low-bits';
import { Floats, Span } from '../common/span';
import { Codebook } from './codebook';
import { SetupFault } from './fault';
import { FLOOR0_VALUES, Floor0 } from './floor0';
import { Floor1, Floor1Curve } from './floor1';
import { List } from './list';

/** The most numbers that a packet states for one floor, of either type. */
export const FLOOR_VALUES = FLOOR0_VALUES;

/** A floor of either type. */
@final
@unmanaged
export class Floor {
  private type0: Floor0 | null = null;
  private type1: Floor1 = changetype<Floor1>(0);

  readHeader(codebooks: List<Codebook>, shortLines: i32, longLines: i32): SetupFault {
    const type = LowBits.read(16);
    if (type > 1) return SetupFault.BadFloorType;
    if (type === 1) {
      this.type1 = new Floor1();
      return this.type1.readHeader(codebooks);
    }
    const type0 = new Floor0();
    this.type0 = type0;
    return type0.readHeader(codebooks, shortLines, longLines);
  }

  /** False if the floor is unused. */
  read(values: Span<i32>): bool {
    const type0 = this.type0;
    return type0 ? type0.read(changetype<Floats>(values)) : this.type1.read(values);
  }

  /** Multiplies `spectrum`, which is zero from `codedLines` up, by the curve that `values` state. */
  apply(values: Span<i32>, spectrum: Floats, isLong: bool, codedLines: i32, curve: Floor1Curve): void {
    const type0 = this.type0;
    if (type0) type0.apply(changetype<Floats>(values), spectrum, isLong);
    else this.type1.apply(values, spectrum, codedLines, curve);
  }
}
