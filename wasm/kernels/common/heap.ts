import { Span, VECTOR_BYTES } from './span';

/**
 * The one allocator, which `new` uses too. Memory is handed out upwards, aligned for vectors, and given back only from
 * the top. It grows on demand, and that detaches JavaScript's views of it.
 */
export class Heap {
  /** With arbitrary content, and room for a vector loop to run over the end. */
  static take(byteCount: usize): usize {
    return heap.alloc(byteCount + VECTOR_BYTES);
  }

  /** Where the next allocation will lie. */
  static get top(): usize {
    const address = heap.alloc(0);
    heap.free(address);
    return address;
  }

  static releaseAll(): void {
    heap.reset();
  }

  /** Gives back all that was taken since `Heap.top` was `top`. */
  static releaseTo(top: usize): void {
    heap.reset();
    const keptBytes = top - Heap.top;
    // Each block is followed by the next one's header, for which the last few bytes are left.
    if (keptBytes > 0) heap.alloc(keptBytes - sizeof<usize>());
  }

  /** Lengthens or shortens the newest allocation, which stays where it is. */
  static resizeNewest(address: usize, byteCount: usize): void {
    heap.realloc(address, byteCount + VECTOR_BYTES);
  }
}

/** Zeroed. */
export function allocate<T>(count: i32): Span<T> {
  const span = changetype<Span<T>>(Heap.take((count as usize) << alignof<T>()));
  span.clear(count);
  return span;
}
