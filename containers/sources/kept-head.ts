import { NO_BYTES } from '../../codec-core/bytes.js';
import { LIMITS } from '../../codec-core/limits.js';
import type { ByteSource } from './byte-source.js';

/** The start of an unseekable source, with what its reader skips, kept so that its tags can be read afterwards. */
export class KeptHead {
  /** To be read in place of the given source. */
  readonly source: ByteSource;
  private memory: Uint8Array = NO_BYTES;
  private byteCount = 0;
  private isReleased = false;
  private spooled: { readonly source: ByteSource; readonly start: number } | undefined;

  constructor(private readonly given: ByteSource) {
    const { spool } = given;
    this.source = {
      ...given,
      read: async (byteOffset, maxBytes) => {
        const kept = await this.keep(byteOffset, maxBytes);
        return kept.length > 0 ? kept : given.read(byteOffset, maxBytes);
      },
      spool:
        spool &&
        (async (start, held) => {
          this.spooled = { source: await spool(start, held), start };
          return this.spooled.source;
        }),
    };
  }

  /**
   * A source that seems to end where what is kept does. Only if it `readsOn` does it take more of the stream, after which
   * nothing else may read that. It has a size if the whole stream has been taken in.
   */
  replay(readsOn: boolean): ByteSource {
    const { spooled } = this;
    const head = this.memory.subarray(0, this.byteCount);
    return {
      size: spooled?.source.size,
      seekable: true,
      local: false,
      read: async (byteOffset, maxBytes) => {
        if (spooled && byteOffset >= spooled.start) return spooled.source.read(byteOffset, maxBytes);
        if (readsOn && !spooled && byteOffset < LIMITS.streamHeadBytes) return this.keep(byteOffset, maxBytes);
        return head.subarray(byteOffset, byteOffset + maxBytes);
      },
      close: async () => {},
    };
  }

  /** Keeps nothing from now on. A replay that has begun goes on. */
  release(): void {
    this.isReleased = true;
    this.memory = NO_BYTES;
    this.byteCount = 0;
    this.spooled = undefined;
  }

  /** Reads no further than it is asked to, so the stream is where its reader expects it after `release`. */
  private async keep(byteOffset: number, maxBytes: number): Promise<Uint8Array> {
    const end = Math.min(byteOffset + maxBytes, LIMITS.streamHeadBytes);
    while (!this.isReleased && this.byteCount <= byteOffset && this.byteCount < end) {
      const chunk = await this.given.read(this.byteCount, end - this.byteCount);
      if (chunk.length === 0) break;
      this.append(chunk);
    }
    return this.memory.subarray(byteOffset, Math.min(end, this.byteCount));
  }

  private append(chunk: Uint8Array): void {
    const byteCount = this.byteCount + chunk.length;
    if (byteCount > this.memory.length) {
      const larger = new Uint8Array(Math.min(2 * byteCount, LIMITS.streamHeadBytes));
      larger.set(this.memory);
      this.memory = larger;
    }
    this.memory.set(chunk, this.byteCount);
    this.byteCount = byteCount;
  }
}
