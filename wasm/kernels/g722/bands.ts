// The two sub-bands go through the same steps, so their values lie side by side and one vector operation serves both.
import { allocate } from '../common/heap';
import { Span } from '../common/span';

/** The most octets that are decoded at once. Each gives one sample of each band. */
export const MAX_OCTETS = 2048;

/** A 16-bit value of the lower band, then one of the higher. */
export type Pair = i32;

export function pairOf(lower: i32, higher: i32): Pair {
  return (lower & 0xffff) | (higher << 16);
}

/** A signal whose last values stay at negative indexes for the next call. */
@unmanaged
export class Signal<T> {
  readonly values: Span<T>;

  constructor(private readonly pastCount: i32) {
    this.values = allocate<T>(pastCount + MAX_OCTETS).from(pastCount);
  }

  /** Makes the first `count` values the past. */
  advance(count: i32): void {
    this.values.from(-this.pastCount).copyFrom(this.values.from(count - this.pastCount), this.pastCount);
  }

  reset(): void {
    this.values.from(-this.pastCount).clear(this.pastCount);
  }
}
