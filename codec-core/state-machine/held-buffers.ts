import { quote } from '../arguments.js';
import { invalidValue } from '../errors.js';

/** Indexes are never reused, by any codec, so a stale or a foreign one cannot pass for a current one. */
let nextIndex = 0;

/** The buffers of one direction that the caller holds, and the memory of those that came back. */
export class HeldBuffers<Buffer extends { readonly data: Uint8Array }> {
  private readonly held = new Map<number, { buffer: Buffer; memory: Uint8Array }>();
  private readonly spares: Uint8Array[] = [];

  constructor(
    private readonly direction: 'input' | 'output',
    private readonly maxCount: number,
  ) {}

  get count(): number {
    return this.held.size;
  }

  get hasRoom(): boolean {
    return this.held.size < this.maxCount;
  }

  /** Memory of at least `minBytes`. The caller may have transferred a spare away, which leaves it empty. */
  memory(minBytes: number): Uint8Array {
    const spare = this.spares.pop();
    return spare && spare.length >= Math.max(minBytes, 1) ? spare : new Uint8Array(minBytes);
  }

  lend(buffer: Buffer, memory: Uint8Array): number {
    this.held.set(nextIndex, { buffer, memory });
    return nextIndex++;
  }

  has(index: number): boolean {
    return this.held.has(index);
  }

  get(index: number): Buffer {
    const entry = this.held.get(index);
    if (entry) return entry.buffer;
    throw invalidValue(`The caller holds no ${this.direction} buffer ${quote(index)}: it is stale, or another's`);
  }

  takeBack(index: number): void {
    const entry = this.held.get(index);
    if (entry) this.spares.push(entry.memory);
    this.held.delete(index);
  }
}
