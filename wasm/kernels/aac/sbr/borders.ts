import { allocate } from '../../common/heap';
import { Span } from '../../common/span';
import { QMF_BANDS } from './matrix';

/** A rising list of QMF bands, which cuts a range of them into `count` wider bands. */
@unmanaged
export class Borders {
  count: i32 = 0;
  values: Span<i32> = allocate<i32>(QMF_BANDS + 1);

  @inline
  @operator('[]')
  get(index: i32): i32 {
    return this.values[index];
  }

  get last(): i32 {
    return this.values[this.count];
  }

  begin(border: i32): void {
    this.count = 0;
    this.values[0] = border;
  }

  push(border: i32): void {
    this.values[++this.count] = border;
  }

  includes(border: i32): bool {
    for (let index = 0; index <= this.count; index++) if (this.values[index] === border) return true;
    return false;
  }

  /** The index of the band that holds a QMF band, searching upwards from the index `from`. */
  @inline
  bandOf(qmfBand: i32, from: i32): i32 {
    while (from + 1 < this.count && this.values[from + 1] <= qmfBand) from++;
    return from;
  }
}
