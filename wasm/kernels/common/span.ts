export const VECTOR_BYTES: usize = 16;

/** A run of values in memory: an address with a type, and no cost beyond that. */
@final
@unmanaged
export class Span<T> {
  @inline
  @operator('[]')
  get(index: i32): T {
    return load<T>(changetype<usize>(this) + ((index as usize) << alignof<T>()));
  }

  @inline
  @operator('[]=')
  set(index: i32, value: T): void {
    store<T>(changetype<usize>(this) + ((index as usize) << alignof<T>()), value);
  }

  /** The span that begins at `index`, which may be negative. */
  @inline
  from(index: i32): Span<T> {
    return changetype<Span<T>>(changetype<usize>(this) + ((index as usize) << alignof<T>()));
  }

  /** The 16 bytes from `index` on. */
  @inline
  vector(index: i32): v128 {
    return v128.load(changetype<usize>(this.from(index)));
  }

  @inline
  setVector(index: i32, value: v128): void {
    v128.store(changetype<usize>(this.from(index)), value);
  }

  /** One 32-bit value in all four lanes. */
  @inline
  splat(index: i32): v128 {
    return v128.load32_splat(changetype<usize>(this.from(index)));
  }

  @inline
  clear(count: i32): void {
    memory.fill(changetype<usize>(this), 0, (count as usize) << alignof<T>());
  }

  @inline
  copyFrom(source: Span<T>, count: i32): void {
    memory.copy(changetype<usize>(this), changetype<usize>(source), (count as usize) << alignof<T>());
  }
}

export type Floats = Span<f32>;

/** A view of one of the constant tables. */
export function tableAt<T>(address: usize): Span<T> {
  return changetype<Span<T>>(address);
}
