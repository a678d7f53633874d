const PAGE_BYTES: usize = 65536;
const VECTOR_BYTES: usize = 16;

/** Hands out the memory that one packet needs, and takes it all back for the next. Its content is arbitrary. */
export class Scratch {
  private static next: usize = 0;

  static release(): void {
    Scratch.next = (__heap_base + VECTOR_BYTES - 1) & ~(VECTOR_BYTES - 1);
  }

  /** Aligned, and with room for a vector loop to run over the end. */
  static take(byteCount: usize): usize {
    const address = Scratch.next;
    Scratch.next += (byteCount + 2 * VECTOR_BYTES - 1) & ~(VECTOR_BYTES - 1);
    const missingPages = <i32>((Scratch.next + PAGE_BYTES - 1) / PAGE_BYTES) - memory.size();
    if (missingPages > 0 && memory.grow(missingPages) < 0) unreachable();
    return address;
  }
}
