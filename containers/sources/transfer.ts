// The bodies of answers, and reading on from one to the next.
import { concatBytes, NO_BYTES } from '../../codec-core/bytes.js';
import { DecantError } from '../../codec-core/errors.js';
import { type ByteRange, chunksOf, contentLengthOf } from './http.js';
import { afterPause, type Failures, faultOf } from './http-failures.js';
import { type Attempt, PROGRESS_BYTES, Retrier } from './retrier.js';
import type { ChunkStream } from './stream-source.js';

/** Servers hang up on a client that stops reading, as a paused player does. After such a pause, ask again. */
const LONG_PAUSE_MS = 5000;
/** After an answer is lost, ranges are a quarter as long as it was, and no longer than this. */
const MAX_BYTES_AFTER_LOSS = 256 * 1024;
const WHOLE: ByteRange = { start: 0, end: Infinity };

export interface ReceivedBytes {
  readonly byteOffset: number;
  readonly bytes: Uint8Array;
}

/** The body of one answer, which holds the file's bytes from `position` up to `end`, or to wherever it ends. */
export class Body {
  readonly start: number;
  position: number;
  readonly end: number;
  /** False once it has failed, been cancelled or reached `end`. */
  isOpen = true;
  private readonly chunks: ChunkStream;
  /** Whether only its end can show that it is as long as its range. */
  private readonly isUnmeasured: boolean;
  private held: Uint8Array[] = [];
  private heldBytes = 0;
  private lastReadMs = Date.now();
  private wasPaused = false;

  /** Up to `holdBytes` of a range that states no length are kept back, so that a wrong one gives no audio. */
  constructor(
    response: Response,
    private readonly failures: Failures,
    range = WHOLE,
    private holdBytes = 0,
  ) {
    this.start = range.start;
    this.position = range.start;
    this.end = range.end;
    this.chunks = chunksOf(response);
    this.isUnmeasured = range.end < Infinity && contentLengthOf(response) === undefined;
  }

  /** The next bytes, which may be none yet. Undefined at the clean end of a body of unknown length. */
  async next(signal: AbortSignal): Promise<ReceivedBytes | undefined> {
    const cancel = (): void => this.cancel();
    this.wasPaused ||= this.end < Infinity && Date.now() - this.lastReadMs > LONG_PAUSE_MS;
    signal.addEventListener('abort', cancel);
    try {
      signal.throwIfAborted();
      return await this.receive();
    } catch (error) {
      cancel();
      throw this.wasPaused && error instanceof DecantError && faultOf(error)?.isTransient ? afterPause(error) : error;
    } finally {
      signal.removeEventListener('abort', cancel);
      this.lastReadMs = Date.now();
    }
  }

  cancel(): void {
    this.isOpen = false;
    void this.chunks.cancel();
  }

  private async receive(): Promise<ReceivedBytes | undefined> {
    let bytes: Uint8Array | undefined;
    try {
      bytes = (await this.chunks.next()).value as Uint8Array | undefined;
    } catch (error) {
      // The next read fails too.
      if (this.heldBytes > 0) return this.release();
      throw this.failures.network(error);
    }
    if (!bytes) {
      if (this.end === Infinity) return undefined;
      if (this.position + this.heldBytes === this.end) return this.release();
      throw this.failures.transient(`the connection ended early, at byte ${this.position + this.heldBytes}`);
    }
    this.held.push(bytes);
    this.heldBytes += bytes.length;
    const missingBytes = this.end - this.position - this.heldBytes;
    if (missingBytes < 0) throw this.failures.final('the server sent more than the range that it named');
    const isInDoubt = this.isUnmeasured && (missingBytes === 0 || this.heldBytes < this.holdBytes);
    return isInDoubt ? { byteOffset: this.position, bytes: NO_BYTES } : this.release();
  }

  private release(): ReceivedBytes {
    const { held, position: byteOffset } = this;
    this.position += this.heldBytes;
    this.held = [];
    this.heldBytes = 0;
    this.holdBytes = 0;
    if (this.position === this.end) this.isOpen = false;
    return { byteOffset, bytes: held.length === 1 ? held[0] : concatBytes(held) };
  }
}

const closedFailure = (): DecantError => new DecantError('INVALID_STATE', 'The source has been closed');

export interface TransferRead {
  /** Bytes before this offset do not count as progress. */
  readonly wantedOffset: number;
  /** Where it can ask for a range, it asks for no more than `maxRangeBytes`. */
  connect(attempt: Attempt, maxRangeBytes: number): Promise<Body>;
  /** Gets each chunk, and says whether the read is over. */
  take(chunk: ReceivedBytes): boolean;
}

/** Reads a body, and whenever none is open, as after a drop or a stall, the one that `connect` gives. */
export class Transfer {
  readonly retrier: Retrier;
  private isClosed = false;
  private maxRangeBytes = Infinity;

  /** `mayStall` is for a body that cannot be asked for again. */
  constructor(
    retries: number | undefined,
    public body?: Body,
    private readonly mayStall = false,
  ) {
    this.retrier = new Retrier(retries);
  }

  /** Returns the chunk that ended the read, or undefined at the end of a body of unknown length. */
  read({ wantedOffset, connect, take }: TransferRead): Promise<ReceivedBytes | undefined> {
    if (this.isClosed) return Promise.reject(closedFailure());
    let newOffset = wantedOffset;
    return this.retrier.run(async (attempt) => {
      const { signal } = attempt;
      for (;;) {
        const body = this.body?.isOpen ? this.body : await connect(attempt, this.maxRangeBytes);
        if (!signal.aborted) this.body = body;
        const chunk = await this.nextOf(body, signal);
        signal.throwIfAborted();
        if (!chunk) return undefined;
        const endOffset = chunk.byteOffset + chunk.bytes.length;
        attempt.noteArrival(Math.max(endOffset - Math.max(newOffset, chunk.byteOffset), 0));
        newOffset = Math.max(newOffset, endOffset);
        try {
          if (chunk.bytes.length > 0 && take(chunk)) return chunk;
        } catch (error) {
          body.cancel();
          throw error;
        }
      }
    }, this.mayStall);
  }

  /** Gives up the request or the back-off that a read is waiting for. */
  interrupt(reason: unknown): void {
    this.retrier.cancel(reason);
  }

  close(): void {
    this.isClosed = true;
    this.retrier.cancel(closedFailure());
    this.body?.cancel();
  }

  /**
   * When a connection drops, `fetch` throws away what is still unread. A link that cuts every long answer may so give
   * nothing, however often it is asked. Ranges therefore shrink until they arrive whole, and then grow again.
   */
  private async nextOf(body: Body, signal: AbortSignal): Promise<ReceivedBytes | undefined> {
    try {
      const chunk = await body.next(signal);
      if (body.position === body.end) this.maxRangeBytes *= 2;
      return chunk;
    } catch (error) {
      if (!signal.aborted && body.position - body.start < PROGRESS_BYTES) {
        const quarterBytes = Math.ceil((body.end - body.start) / 4);
        this.maxRangeBytes = Math.max(Math.min(quarterBytes, MAX_BYTES_AFTER_LOSS), PROGRESS_BYTES);
      }
      throw error;
    }
  }
}

/** For an unseekable source. `read` gives the next bytes of `transfer`, or undefined at the end. */
export function transferChunks(transfer: Transfer, read: () => Promise<Uint8Array | undefined>): ChunkStream {
  const interrupted = Symbol();
  return {
    async next() {
      try {
        const value = await read();
        return { done: !value, value };
      } catch (error) {
        if (error !== interrupted) throw error;
        return { value: NO_BYTES };
      }
    },
    interrupt() {
      // What an open body has yet to bring cannot be asked for again.
      if (!transfer.body?.isOpen) transfer.interrupt(interrupted);
    },
    cancel: async () => transfer.close(),
  };
}
