import { concatBytes } from '../../../codec-core/bytes.js';
import { type FrameSyntax, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { unlessMalformed } from '../../../codec-core/errors.js';
import { clockDifference } from '../framing/carrier.js';
import { findStart, PLAIN_PROOF, type StreamStart, SyncSearch } from '../framing/detect.js';
import { foreignCodecIn, type StreamSink } from './coding.js';

/** How long further streams and tables are waited for, by the clock of a stream that has come. */
const PATIENCE_SECONDS = 3;
/** A stream with no frames in this many bytes is not one of ours. */
const MAX_OPENING_BYTES = 256 * 1024;

/** The opening bytes of one stream, kept until they show its format. */
export class StreamOpening implements StreamSink {
  syntaxes: readonly FrameSyntax[] | undefined;
  start: StreamStart | undefined;
  /** Set if the stream has turned out to be one that Decant cannot decode. */
  foreignCodec: string | undefined;
  /** Whether more bytes can change nothing. */
  isSettled = false;
  firstSeconds: number | undefined;
  /** Whether it has run for as long as other streams are waited for. */
  isOverdue = false;
  private parts: Uint8Array[] = [];
  private byteCount = 0;
  private nextAttemptBytes = 0;
  private opensPacket = true;
  private search: SyncSearch<FrameSyntax> | undefined;

  /** Takes the time of any packet of the stream, even one that is not unpacked. */
  noteTime(seconds: number | undefined): void {
    if (seconds === undefined) return;
    this.firstSeconds ??= seconds;
    this.isOverdue ||= Math.abs(clockDifference(this.firstSeconds, seconds)) > PATIENCE_SECONDS;
  }

  addBytes(bytes: Uint8Array, syntaxes: readonly FrameSyntax[]): void {
    if (this.isSettled || bytes.length === 0) return;
    const foreignCodec = this.opensPacket && syntaxes.length > 1 && foreignCodecIn(bytes);
    this.opensPacket = false;
    this.syntaxes ??= syntaxes;
    if (foreignCodec) this.addForeign(foreignCodec);
    else if (syntaxes !== this.syntaxes) this.examine(true);
    else {
      this.parts.push(bytes);
      this.byteCount += bytes.length;
      if (this.byteCount > this.nextAttemptBytes) this.examine(this.byteCount > MAX_OPENING_BYTES);
    }
  }

  addTimestamp(): void {
    this.opensPacket = true;
  }

  addForeign(codec: string): void {
    // Scrambling often spares some packets, and one flag may be damage. The survey judges it.
    if (this.isSettled || codec === 'scrambled') return;
    this.foreignCodec = codec;
    this.settle();
  }

  /** Damage is reported when the track is read. */
  addLoss(): void {}
  addDamage(): void {}

  examine(atEnd: boolean): void {
    if (this.isSettled || !this.syntaxes) return;
    const bytes = concatBytes(this.parts);
    this.parts = [bytes];
    this.nextAttemptBytes = bytes.length * 1.125;
    this.search ??= new SyncSearch(this.syntaxes, PLAIN_PROOF, MAX_OPENING_BYTES);
    const sync = this.search.find(bytes, atEnd);
    const start = sync === WAIT || !sync ? sync : unlessMalformed(() => findStart(sync, bytes, atEnd));
    if (start === WAIT) return;
    this.start = start;
    this.settle();
  }

  private settle(): void {
    this.isSettled = true;
    this.parts = [];
  }
}
