/** Steps that the sign-LMS predictors of ALAC and APE share. */
export class Lms {
  @inline
  static sign(value: i32): i32 {
    return <i32>(value > 0) - <i32>(value < 0);
  }

  /** Drops the oldest of eight 16-bit lanes, and appends the first of `values`. */
  @inline
  static push(history: v128, values: v128): v128 {
    return i16x8.shuffle(history, values, 1, 2, 3, 4, 5, 6, 7, 8);
  }

  /** The sum of the 32-bit lanes, in each of them. */
  @inline
  static total(values: v128): v128 {
    const halves = i32x4.add(values, i32x4.shuffle(values, values, 2, 3, 0, 1));
    return i32x4.add(halves, i32x4.shuffle(halves, halves, 1, 0, 3, 2));
  }
}
