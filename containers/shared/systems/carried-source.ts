import { concatBytes, NO_BYTES } from '../../../codec-core/bytes.js';
import type { FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { ByteReader } from '../../byte-reader.js';
import type { Warning } from '../../container.js';
import type { ByteSource } from '../../sources/byte-source.js';
import type { Carrier, FrameSource, Notice, StreamChange, TimedTag, Timestamp } from '../framing/carrier.js';
import { followCarrier } from '../framing/carrier-follower.js';
import { RowTable } from '../row-table.js';
import type { StreamSink } from './coding.js';

/** Stream bytes between the places where unpacking can begin again. */
const RESTART_SPACING_BYTES = 8 * 1024;
/** Warnings wait for the next audio, and must not pile up if none comes. */
const MAX_NOTICES_AT_ONE_PLACE = 8;
const MAX_WAITING_TAGS = 64;
/** A longer unit that is not whole yet is looked at again only when it has grown by a share, to keep the work linear. */
const SHORT_UNIT_BYTES = 4096;

/** Takes one audio stream out of a file's packets, for a `CarriedSource`. */
export interface StreamExtractor {
  /** How many of the bytes given to `step` it is done with. The source takes them away, and sets this to 0. */
  usedBytes: number;
  /** The input ended in the middle of something. */
  readonly isCut: boolean;
  /** Takes the next packet. False if there is none in `bytes`. */
  step(bytes: Uint8Array, atEnd: boolean): boolean;
}

/** Makes an extractor that goes on from one place in the file, just as the one that first came by did. */
export type Resume = (source: CarriedSource) => StreamExtractor;

/** Where unpacking can begin: in the audio stream and in the file. */
interface Restart {
  readonly streamOffset: number;
  readonly fileOffset: number;
  readonly resume: Resume;
  readonly syntaxes?: readonly FrameSyntax[];
}

/** Shared by all readers of one track. */
export class Restarts {
  private readonly rows = new RowTable(['streamOffset', 'fileOffset', 'settingIndex']);
  private readonly settings: Pick<Restart, 'resume' | 'syntaxes'>[] = [];

  constructor(private readonly first: Pick<Restart, 'fileOffset' | 'resume'>) {}

  find(streamOffset: number): Restart {
    const row = this.rows.findAtOrBefore(streamOffset);
    return row ? { ...row, ...this.settings[row.settingIndex] } : { ...this.first, streamOffset: 0 };
  }

  offer({ streamOffset, fileOffset, resume, syntaxes }: Restart): void {
    if (streamOffset < Math.max(this.rows.lastKey, 0) + RESTART_SPACING_BYTES) return;
    const last = this.settings.at(-1);
    if (last?.resume !== resume || last.syntaxes !== syntaxes) this.settings.push({ resume, syntaxes });
    this.rows.add({ streamOffset, fileOffset, settingIndex: this.settings.length - 1 });
  }
}

/** The audio of one track of a transport or program stream, offered as if it were a file by itself. */
export class CarriedSource implements FrameSource, Carrier, ByteSource, StreamSink {
  readonly size = undefined;
  readonly local = false;
  readonly seekable: boolean;
  readonly carrier = this;
  readonly follow = followCarrier;
  readonly breaks: number[] = [];
  readonly doubts: number[] = [];
  readonly changes: StreamChange[] = [];
  readonly notices: Notice[] = [];
  readonly tags: TimedTag[] = [];
  readonly timestamps: Timestamp[] = [];
  syntaxes: readonly FrameSyntax[] | undefined;
  maxReadBytes = Infinity;
  private extractor: StreamExtractor | undefined;
  /** The offset in the audio stream of the next byte to be unpacked. */
  private streamOffset = 0;
  private parts: Uint8Array[] = [];
  /** The latest bytes. They end at `streamOffset`. */
  private unpacked: Uint8Array = NO_BYTES;
  /** What has been said at the latest place, whether or not it is still on the list. */
  private noticed: { readonly byteOffset: number; readonly messages: Set<string> } | undefined;
  private clockWasReset = false;
  private streamHasChanged = false;
  private wantedFileBytes = 1;
  private hasEnded = false;

  constructor(
    private readonly file: ByteReader,
    private readonly restarts: Restarts,
    readonly firstSyntaxes: readonly FrameSyntax[] | undefined,
    readonly wantsTags = false,
  ) {
    this.seekable = file.seekable;
  }

  get isCut(): boolean {
    return this.extractor?.isCut ?? false;
  }

  readerAt(byteOffset: number): ByteReader {
    const { streamOffset, fileOffset, resume, syntaxes } = this.restarts.find(byteOffset);
    this.file.seek(fileOffset);
    for (const list of [this.breaks, this.doubts, this.changes, this.notices, this.tags, this.timestamps])
      list.length = 0;
    this.streamOffset = streamOffset;
    this.syntaxes = syntaxes;
    this.unpacked = NO_BYTES;
    this.noticed = undefined;
    this.clockWasReset = this.streamHasChanged = this.hasEnded = false;
    this.wantedFileBytes = 1;
    this.extractor = resume(this);
    const reader = new ByteReader(this);
    reader.seek(byteOffset);
    return reader;
  }

  /** Goes only forward; `readerAt` is the way back. */
  async read(byteOffset: number, maxBytes: number): Promise<Uint8Array> {
    while (this.streamOffset <= byteOffset) {
      if (this.hasEnded || !this.extractor) return NO_BYTES;
      const bytes = await this.file.fill(this.wantedFileBytes);
      this.unpack(this.extractor, bytes, bytes.length < this.wantedFileBytes, Math.min(maxBytes, this.maxReadBytes));
    }
    const start = this.unpacked.length - (this.streamOffset - byteOffset);
    return this.unpacked.subarray(start, start + maxBytes);
  }

  /** The file is its opener's to close. */
  async close(): Promise<void> {}

  addBytes(bytes: Uint8Array, syntaxes: readonly FrameSyntax[]): void {
    if (bytes.length === 0) return;
    const isChange = this.syntaxes && (this.streamHasChanged || syntaxes !== this.syntaxes);
    if (isChange) this.changes.push({ byteOffset: this.streamOffset, syntaxes });
    this.streamHasChanged = false;
    this.syntaxes = syntaxes;
    this.parts.push(bytes);
    this.streamOffset += bytes.length;
  }

  addTimestamp(seconds: number): void {
    const byteOffset = this.streamOffset;
    // Empty PES packets must not pile up.
    const replaced = this.timestamps.at(-1)?.byteOffset === byteOffset ? this.timestamps.pop() : undefined;
    this.timestamps.push({ byteOffset, seconds, isReset: this.clockWasReset || replaced?.isReset === true });
    this.clockWasReset = false;
  }

  addTag(bytes: Uint8Array, seconds: number | undefined): void {
    if (this.tags.push({ byteOffset: this.streamOffset, seconds, bytes }) > MAX_WAITING_TAGS) this.tags.shift();
  }

  addLoss(isCertain: boolean): void {
    const offsets = isCertain ? this.breaks : this.doubts;
    if (offsets.at(-1) !== this.streamOffset) offsets.push(this.streamOffset);
  }

  addDamage(message: string): void {
    this.addNotice('DAMAGED_CONTAINER', message);
  }

  addForeign(codec: string): void {
    this.addDamage(`A part of the track is left out: it is ${codec}, which Decant cannot decode`);
  }

  addNotice(code: Warning['code'], message: string): void {
    const byteOffset = this.streamOffset;
    if (this.noticed?.byteOffset !== byteOffset) this.noticed = { byteOffset, messages: new Set() };
    const { messages } = this.noticed;
    if (messages.size === MAX_NOTICES_AT_ONE_PLACE || messages.has(message)) return;
    messages.add(message);
    this.notices.push({ byteOffset, code, message });
  }

  /** The next bytes come from another elementary stream. */
  changeStream(): void {
    this.streamHasChanged = true;
  }

  /** The step to the next timestamp means nothing. */
  resetClock(): void {
    this.clockWasReset = true;
  }

  /** The extractor is about to take a packet, at `start` in its bytes, that needs no more of the past than `resume` has. */
  offerRestart(start: number, resume: Resume): void {
    if (!this.seekable || this.clockWasReset || this.streamHasChanged) return;
    const { streamOffset, syntaxes } = this;
    this.restarts.offer({ streamOffset, fileOffset: this.file.position + start, resume, syntaxes });
  }

  private unpack(extractor: StreamExtractor, bytes: Uint8Array, atEnd: boolean, maxBytes: number): void {
    const stopOffset = this.streamOffset + maxBytes;
    let hasMore = true;
    while (hasMore && this.streamOffset < stopOffset) hasMore = extractor.step(bytes, atEnd);
    this.hasEnded = atEnd && !hasMore;
    const heldBytes = hasMore ? 0 : Math.max(0, bytes.length - extractor.usedBytes);
    this.wantedFileBytes = heldBytes + 1 + (heldBytes > SHORT_UNIT_BYTES ? heldBytes >> 4 : 0);
    this.file.skip(extractor.usedBytes);
    extractor.usedBytes = 0;
    this.unpacked = concatBytes(this.parts);
    this.parts = [];
  }
}
