import { concatBytes, NO_BYTES, sameBytes } from '../../codec-core/bytes.js';
import {
  type ByteRange,
  bodySizeOf,
  contentRangeOf,
  isPartial,
  isWebPage,
  RANGE_NOT_SATISFIABLE,
  versionsDiffer,
} from './http.js';
import type { Failures } from './http-failures.js';
import type { Resource } from './resource.js';
import type { Attempt } from './retrier.js';
import { Body, type ReceivedBytes } from './transfer.js';

const HEAD_BYTES = 4096;
/** More than any request that follows the first or a jump. */
const HOLD_BYTES = 256 * 1024;

/** The start of a file, kept to tell the whole file from whatever else comes under status 200. */
export class FileHead {
  private bytes: Uint8Array = NO_BYTES;

  constructor(private readonly failures: Failures) {}

  /** To be shown all bytes that arrive, before they are used. */
  check({ byteOffset, bytes }: ReceivedBytes): void {
    if (byteOffset >= HEAD_BYTES || byteOffset > this.bytes.length) return;
    const known = this.bytes.subarray(byteOffset, byteOffset + bytes.length);
    if (!sameBytes(known, bytes.subarray(0, known.length))) {
      throw this.failures.final('the server sent something other than the file, or the file changed');
    }
    this.bytes = concatBytes([this.bytes, bytes.subarray(known.length, HEAD_BYTES - byteOffset)]);
  }
}

/** A file of known size on a server. Checks that later answers are parts of the same file. */
export class RemoteFile {
  readonly head: FileHead;
  /** Answers from within the file are held back until one of them has been as long as it said. */
  private onTrial: Body | undefined;
  private isServerProven = false;

  constructor(
    readonly resource: Resource,
    readonly size: number,
    private readonly firstHeaders: Headers,
  ) {
    this.head = new FileHead(resource.failures);
  }

  /** The body holds the range's first byte. It may hold less than was asked for, or more, up to the whole file. */
  request(attempt: Attempt, range: ByteRange): Promise<Body> {
    this.isServerProven ||= this.onTrial !== undefined && this.onTrial.position === this.onTrial.end;
    return this.resource.request(attempt, { range }, (response) => {
      const sent = this.checkAnswer(response, range.start);
      const isOnTrial = sent.start > 0 && !this.isServerProven;
      const body = new Body(response, this.resource.failures, sent, isOnTrial ? HOLD_BYTES : 0);
      this.onTrial = isOnTrial ? body : undefined;
      return body;
    });
  }

  private checkAnswer(response: Response, start: number): ByteRange {
    const { failures } = this.resource;
    // The range is within the file as it was.
    if (response.status === RANGE_NOT_SATISFIABLE) throw failures.changed();
    if (isWebPage(response.headers) && !isWebPage(this.firstHeaders)) {
      throw failures.final(`the server sent a web page in place of the range that starts at byte ${start}`);
    }
    const range = isPartial(response)
      ? contentRangeOf(response)
      : { start: 0, end: this.size, size: bodySizeOf(response) };
    if (!range || start < range.start || start >= range.end) throw failures.missingRange(start);
    const isOtherSize = (range.size ?? this.size) !== this.size || range.end > this.size;
    if (isOtherSize || versionsDiffer(this.firstHeaders, response.headers)) throw failures.changed();
    return range;
  }
}
