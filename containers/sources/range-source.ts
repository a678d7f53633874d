import { NO_BYTES } from '../../codec-core/bytes.js';
import type { ByteSource } from './byte-source.js';
import {
  bodySizeOf,
  type ContentRange,
  contentRangeOf,
  discard,
  downloadFailure,
  networkFailure,
  request,
  statusFailure,
  versionsDiffer,
} from './http.js';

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
/** Servers hang up on a client that stops reading, as a paused player does. After such a pause, ask again. */
const LONG_PAUSE_MS = 5000;

interface ReceivedBytes {
  readonly byteOffset: number;
  readonly bytes: Uint8Array;
}

/** The body of one answer, which holds the file's bytes from `position` up to `end`. */
class Download {
  wasPaused = false;
  private readonly reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  private lastReadMs = Date.now();

  constructor(
    private readonly url: string,
    response: Response,
    public position: number,
    readonly end: number,
  ) {
    this.reader = response.body?.getReader();
  }

  async next(): Promise<ReceivedBytes> {
    this.wasPaused ||= Date.now() - this.lastReadMs > LONG_PAUSE_MS;
    const result = await this.reader?.read().catch((error: unknown) => {
      throw networkFailure(this.url, error);
    });
    if (!result?.value) throw downloadFailure(this.url, `the connection ended early, at byte ${this.position}`);
    this.lastReadMs = Date.now();
    const chunk = { byteOffset: this.position, bytes: result.value.subarray(0, this.end - this.position) };
    this.position += chunk.bytes.length;
    return chunk;
  }

  cancel(): void {
    this.reader?.cancel().catch(() => {});
  }
}

/** A file on a server that answers range requests: few requests when reading on, and few bytes when jumping. */
export class RangeSource implements ByteSource {
  readonly seekable = true;
  readonly local = false;
  private requesting: AbortController | undefined;
  /** The size of the next request, if reading runs on. */
  private requestBytes = 2 * MIN_REQUEST_BYTES;
  private recent: ReceivedBytes[];
  private closed = false;

  private constructor(
    private readonly url: string,
    readonly size: number,
    private readonly firstHeaders: Headers,
    private download: Download | undefined,
    private readonly parent?: RangeSource,
  ) {
    this.recent = [...(parent?.recent ?? [])];
  }

  static from(url: string, first: Response, range: ContentRange): RangeSource {
    return new RangeSource(url, range.size, first.headers, new Download(url, first, range.start, range.end));
  }

  /** The fork goes on with the download that is under way, and when it is closed leaves what it read last. */
  fork(): RangeSource {
    const { download } = this;
    this.download = undefined;
    return new RangeSource(this.url, this.size, this.firstHeaders, download, this);
  }

  async read(byteOffset: number, maxBytes: number): Promise<Uint8Array> {
    if (byteOffset >= this.size) return NO_BYTES;
    const chunk = this.recent.findLast((held) => holds(held, byteOffset)) ?? (await this.receive(byteOffset, maxBytes));
    const start = byteOffset - chunk.byteOffset;
    return chunk.bytes.subarray(start, start + maxBytes);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.requesting?.abort();
    this.download?.cancel();
    if (this.parent && !this.parent.closed) this.parent.recent = this.recent;
    this.recent = [];
  }

  private async receive(byteOffset: number, wantedBytes: number): Promise<ReceivedBytes> {
    let { download } = this;
    const gapBytes = byteOffset - (download?.position ?? Infinity);
    const isJump = gapBytes < 0 || gapBytes > MAX_SKIP_BYTES;
    if (isJump) this.requestBytes = MIN_REQUEST_BYTES;
    if (!download || isJump || byteOffset >= download.end) download = await this.requestFrom(byteOffset, wantedBytes);
    for (;;) {
      try {
        const chunk = await download.next();
        this.remember(chunk);
        if (holds(chunk, byteOffset)) return chunk;
      } catch (error) {
        if (this.closed || !download.wasPaused) throw error;
        download = await this.requestFrom(byteOffset, wantedBytes);
      }
    }
  }

  private async requestFrom(start: number, wantedBytes: number): Promise<Download> {
    this.download?.cancel();
    this.download = undefined;
    this.requesting = new AbortController();
    const neededBytes = wantedBytes > READ_AHEAD_BYTES ? wantedBytes : 0;
    const end = Math.min(start + Math.max(this.requestBytes, neededBytes), this.size);
    this.requestBytes *= this.requestBytes < LONG_RUN_BYTES ? 2 : 4;
    const response = await request(this.url, this.requesting.signal, { start, end });
    try {
      const range = this.checkAnswer(response, start);
      this.download = new Download(this.url, response, range.start, range.end);
      return this.download;
    } catch (error) {
      discard(response);
      throw error;
    }
  }

  /** A server may send less than was asked for, or more, up to the whole file. */
  private checkAnswer(response: Response, start: number): ContentRange {
    const changed = () => downloadFailure(this.url, 'the file changed on the server while it was read');
    // The range is within the file as it was.
    if (response.status === 416) throw changed();
    if (!response.ok) throw statusFailure(this.url, response);
    const range =
      response.status === 200
        ? { start: 0, end: this.size, size: bodySizeOf(response) ?? this.size }
        : contentRangeOf(response);
    if (!range || start < range.start || start >= range.end) {
      throw downloadFailure(this.url, `the server did not send the range that starts at byte ${start}`);
    }
    if (range.size !== this.size || versionsDiffer(this.firstHeaders, response.headers)) throw changed();
    return range;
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
