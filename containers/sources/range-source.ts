import { NO_BYTES } from '../../codec-core/bytes.js';
import type { ByteSource } from './byte-source.js';
import type { RemoteFile } from './remote-file.js';
import type { Attempt } from './retrier.js';
import { type Body, type ReceivedBytes, Transfer } from './transfer.js';

// Every request has an end, because a server goes on sending megabytes after an open one is cancelled.
const MIN_REQUEST_BYTES = 32 * 1024;
/** While reading runs on, requests double up to this size, and from there on grow fourfold. */
const LONG_RUN_BYTES = 256 * 1024;
/** Readers ask for up to this much just to read ahead. Whoever asks for more needs it, as for a large index. */
const READ_AHEAD_BYTES = 512 * 1024;
/** A gap up to this size is cheaper to download than to make a request for. */
const MAX_SKIP_BYTES = 64 * 1024;
/** Searches and header parsers come back to what they have just read. */
const RECENT_BYTES = 256 * 1024;
const RECENT_CHUNKS = 64;

/** A file on a server that answers range requests: few requests when reading on, and few bytes when jumping. */
export class RangeSource implements ByteSource {
  readonly seekable = true;
  readonly local = false;
  readonly size: number;
  private readonly transfer: Transfer;
  /** The size of the next request, if reading runs on. */
  private requestBytes = 2 * MIN_REQUEST_BYTES;
  private recent: ReceivedBytes[];
  private closed = false;

  constructor(
    private readonly file: RemoteFile,
    body: Body | undefined,
    private readonly parent?: RangeSource,
  ) {
    this.size = file.size;
    this.transfer = new Transfer(file.resource.requester.retries, body);
    this.recent = [...(parent?.recent ?? [])];
  }

  /** The fork goes on with the download that is under way, and when it is closed leaves what it read last. */
  fork(): RangeSource {
    const { body } = this.transfer;
    this.transfer.body = undefined;
    return new RangeSource(this.file, body, this);
  }

  async read(byteOffset: number, maxBytes: number): Promise<Uint8Array> {
    if (byteOffset >= this.size) return NO_BYTES;
    const chunk = this.recent.findLast((held) => holds(held, byteOffset)) ?? (await this.receive(byteOffset, maxBytes));
    const start = byteOffset - chunk.byteOffset;
    return chunk.bytes.subarray(start, start + maxBytes);
  }

  interrupt(reason: unknown): void {
    this.transfer.interrupt(reason);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.transfer.close();
    if (this.parent && !this.parent.closed) this.parent.recent = this.recent;
    this.recent = [];
  }

  private async receive(byteOffset: number, wantedBytes: number): Promise<ReceivedBytes> {
    const { transfer } = this;
    const { body } = transfer;
    const gapBytes = byteOffset - (body?.position ?? Infinity);
    const isJump = gapBytes < 0 || gapBytes > MAX_SKIP_BYTES;
    if (isJump) {
      this.requestBytes = MIN_REQUEST_BYTES;
      // The last read got what it wanted, however little that was.
      transfer.retrier.forgetSetbacks();
    }
    if (body && (isJump || byteOffset >= body.end)) body.cancel();
    const received = await transfer.read({
      wantedOffset: byteOffset,
      connect: (attempt, maxRangeBytes) => this.requestFrom(attempt, byteOffset, wantedBytes, maxRangeBytes),
      take: (chunk) => {
        this.file.head.check(chunk);
        this.remember(chunk);
        return holds(chunk, byteOffset);
      },
    });
    // Only a body of unknown length ends.
    return received as ReceivedBytes;
  }

  private requestFrom(attempt: Attempt, start: number, wantedBytes: number, maxRangeBytes: number): Promise<Body> {
    const neededBytes = wantedBytes > READ_AHEAD_BYTES ? wantedBytes : 0;
    const end = Math.min(start + Math.max(this.requestBytes, neededBytes), start + maxRangeBytes, this.size);
    if (attempt.setbackCount === 0) this.requestBytes *= this.requestBytes < LONG_RUN_BYTES ? 2 : 4;
    return this.file.request(attempt, { start, end });
  }

  private remember(chunk: ReceivedBytes): void {
    const { recent } = this;
    recent.push(chunk);
    let heldBytes = recent.reduce((sum, { bytes }) => sum + bytes.length, 0);
    while (recent.length > RECENT_CHUNKS || heldBytes - recent[0].bytes.length >= RECENT_BYTES) {
      heldBytes -= recent[0].bytes.length;
      recent.shift();
    }
  }
}

function holds(chunk: ReceivedBytes, byteOffset: number): boolean {
  return byteOffset >= chunk.byteOffset && byteOffset < chunk.byteOffset + chunk.bytes.length;
}
