import { checkSeconds } from '../../codec-core/arguments.js';
import { NO_BYTES } from '../../codec-core/bytes.js';
import { type CodecDescription, preRollOf, type Refinement } from '../../codec-core/codecs/descriptor.js';
import type { CencInfo } from '../../codec-core/decryptor.js';
import { DecantError, invalidValue, toDecantError } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { resamplerReachSeconds } from '../../codec-core/resampling.js';
import { BufferFlags, type InputBuffer, type SkipFrames } from '../../codec-core/state-machine/types.js';
import type { Packet, ProtectionSystem, Track } from '../../containers/container.js';
import { checkDecodable } from '../decoders.js';
import type { DemuxOptions } from '../options.js';
import { warnOfUnknownOptions } from '../unknown-options.js';
import { examineFirstPackets } from './first-packets.js';
import { type Input, pickTrack, type Source, withInput } from './input.js';
import { type TrackInfo, trackInfo } from './track-info.js';
import type { TrackReader } from './track-reader.js';

/** A track, with what `AudioCodec.configure` needs. */
export interface DemuxerTrack extends TrackInfo {
  readonly format: StreamFormat;
}

/** One coded unit, ready for an input buffer. */
export interface DemuxerPacket {
  /** Do not write to it: it may be a view of the source. */
  readonly data: Uint8Array;
  /** In microseconds, before any skipping; negative for priming. */
  readonly pts: number;
  /** The frames that it decodes to, before any skipping. */
  readonly frameCount: number;
  /** The rate at which `frameCount` and `skipFrames` count. In MP3 it can change without a new `format`. */
  readonly sampleRate: number;
  readonly skipFrames: SkipFrames;
  readonly cencInfo?: CencInfo;
  /** Set where the stream needs a new decoder. Pass `format` on in the input buffer, unless `mime` changes too. */
  readonly format?: StreamFormat;
  readonly mime?: string;
}

/** @internal A track's reader, or something that stands in for one. */
export type PacketSource = Pick<
  TrackReader,
  'track' | 'reachedSeconds' | 'read' | 'unread' | 'seek' | 'countLeadPackets'
>;

/** @internal */
type DemuxerInput = Omit<Input, 'openTrack'> & { openTrack(track: Track): PacketSource };

/** A seek reads far enough back for a codec to resample to this rate or more, and still give what `decode` does. */
const MIN_EXACT_OUTPUT_RATE = 1000;
const leadSeconds = (sampleRate: number): number => resamplerReachSeconds(sampleRate, MIN_EXACT_OUTPUT_RATE);

const overtaken = (): DecantError => new DecantError('INVALID_STATE', 'A later seek has overtaken this read');

const ptsOf = ({ position, sampleRate }: Packet): number => Math.round((position * 1e6) / sampleRate);

/** Reads one track's packets, for `AudioCodec`. Get one from `openDemuxer`. */
export class Demuxer implements AsyncDisposable {
  /** `mp4`, `ogg`, `wav` and so on. */
  readonly container: string;
  readonly tracks: readonly DemuxerTrack[];
  /** The one of `tracks` that is read. */
  readonly track: DemuxerTrack;
  readonly #input: DemuxerInput;
  #reader: PacketSource;
  /** What the track's first description turned out to be. */
  readonly #refinement: Refinement;
  /** That of the packet given out last. */
  #description: CodecDescription | undefined;
  #packets: readonly Packet[] = [];
  #nextIndex = 0;
  /** How much of the next packet has gone into buffers that were too small for it. */
  #givenBytes = 0;
  #startSeconds = 0;
  /** Set from a seek until a packet is given out. So many of the next serve only a resampler. */
  #leadPacketCount: number | undefined;
  /** What ended the reading into buffers. It lasts until the next seek. */
  #failure: { readonly thrown: unknown } | undefined;
  #lastCall: Promise<unknown> = Promise.resolve();
  #pendingSeekCount = 0;
  /** Whether the call that has its turn is one that a new seek should cut short. */
  #isInterruptible = false;
  /** The reader was cut short, and stands nowhere. */
  #wasInterrupted = false;
  #interruption: DecantError | undefined;
  #closed = false;

  /** @internal */
  constructor(input: DemuxerInput, reader: PacketSource, refinement: Refinement) {
    const { container } = input;
    this.#input = input;
    this.#reader = reader;
    this.#refinement = refinement;
    this.container = container.name;
    this.tracks = container.tracks.map((track, index) => {
      const findings = { ...input.findings.get(track), ...(track === reader.track && { refinement }) };
      return { ...trackInfo(container, index, findings), format: (findings.refinement ?? track).description.format };
    });
    this.track = this.tracks[container.tracks.indexOf(reader.track)];
  }

  /** Whether `seek` can go back. */
  get seekable(): boolean {
    return this.#input.source.seekable;
  }

  /** The file's `pssh` boxes so far; fragments can bring more. */
  get protectionSystems(): readonly ProtectionSystem[] {
    return this.#input.container.protectionSystems ?? [];
  }

  /** The packets from where the demuxer stands. Leaving the loop keeps that place, and the demuxer open. */
  async *packets(): AsyncGenerator<DemuxerPacket, void> {
    for (;;) {
      if (this.#pendingSeekCount > 0 || this.#nextIndex >= this.#packets.length) {
        if (!(await this.#inTurn(() => this.#refill())) && this.#pendingSeekCount === 0) return;
        continue;
      }
      const packet = this.#packets[this.#nextIndex++];
      this.#givenBytes = 0;
      if (this.#leadPacketCount) this.#leadPacketCount--;
      // A lost packet has no data to push. Its warning has been given, and its time is missing from `pts`.
      else if (packet.data.length > 0) yield this.#present(packet);
    }
  }

  /**
   * Puts all of the next packet in an input buffer, ready to be pushed: its data, time, trims and CENC info, a new
   * format or codec, a loss, or the end. A packet that is larger than the buffer goes on in the next. Calls may
   * overlap, and are served in order. If reading fails, this and all later calls reject, until the next `seek`.
   */
  readSampleBuffer(buffer: InputBuffer): Promise<void> {
    return this.#inTurn(async () => {
      if (!(buffer?.data instanceof Uint8Array) || buffer.data.length === 0) {
        throw invalidValue('readSampleBuffer needs an input buffer');
      }
      try {
        if (this.#failure) throw this.#failure.thrown;
        const hasPacket = this.#nextIndex < this.#packets.length || (await this.#refill());
        this.#fill(buffer, hasPacket ? this.#packets[this.#nextIndex] : undefined);
        // It was overtaken by a seek. Should the buffer be pushed all the same, nothing comes of it.
        if (this.#wasInterrupted) buffer.attr = { ...buffer.attr, flags: BufferFlags.LOST | BufferFlags.DISCARD };
      } catch (thrown) {
        this.#failure = { thrown };
        buffer.failure = toDecantError(thrown, 'IO', 'Reading stopped');
        throw thrown;
      }
    });
  }

  /**
   * Goes to a frame. The next packets begin with the codec's pre-roll, and their `skipFrames` drop all before
   * `seconds`, so a flushed codec puts out that very frame first. Past the end there are no more packets.
   */
  async seek(seconds: number): Promise<void> {
    checkSeconds('seconds', seconds);
    this.#pendingSeekCount++;
    if (this.#isInterruptible) this.#interrupt();
    await this.#inTurn(async () => {
      try {
        // In a burst of seeks, only the last matters.
        if (this.#pendingSeekCount === 1) await this.#seek(seconds);
      } finally {
        this.#pendingSeekCount--;
      }
    });
  }

  /** Releases the source. It may be repeated. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#packets = [];
    await this.#input.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const call = this.#lastCall.then(work);
    this.#lastCall = call.catch(() => {});
    return call;
  }

  #checkOpen(): void {
    if (this.#closed) throw new DecantError('INVALID_STATE', 'The demuxer has been closed');
  }

  #interrupt(): void {
    this.#interruption ??= overtaken();
    this.#input.interrupt(this.#interruption);
  }

  /** Undefined if a later seek has cut `work` short. */
  async #interruptibly<Result>(isAllowed: boolean, work: () => Promise<Result>): Promise<Result | undefined> {
    this.#isInterruptible = isAllowed;
    try {
      return await work();
    } catch (thrown) {
      if (!this.#interruption || thrown !== this.#interruption) throw thrown;
      this.#wasInterrupted = true;
      return undefined;
    } finally {
      this.#isInterruptible = false;
      this.#interruption = undefined;
      this.#input.interrupt();
    }
  }

  async #seek(seconds: number): Promise<void> {
    this.#checkOpen();
    if (this.#wasInterrupted) this.#reader = this.#input.openTrack(this.#reader.track);
    else this.#reader.unread(this.#packets.slice(this.#nextIndex));
    this.#wasInterrupted = false;
    this.#packets = [];
    await this.#interruptibly(this.seekable, () => this.#reader.seek(seconds, leadSeconds));
    this.#leadPacketCount = this.#reader.countLeadPackets(seconds);
    this.#startSeconds = seconds;
    this.#givenBytes = 0;
    this.#failure = undefined;
  }

  /** Returns false at the end. */
  async #refill(): Promise<boolean> {
    this.#checkOpen();
    if (this.#nextIndex < this.#packets.length) return true;
    if (this.#wasInterrupted) return false;
    // A local read ends promptly by itself.
    const mayStall = this.seekable && !this.#input.source.local;
    if (mayStall && this.#pendingSeekCount > 0) this.#interrupt();
    const packets = (await this.#interruptibly(mayStall, () => this.#reader.read())) ?? [];
    this.#checkOpen();
    this.#packets = packets;
    this.#nextIndex = 0;
    return packets.length > 0;
  }

  /** The packet's trims, and all that lies before the last seek, at `scale` times its rate. */
  #skipFramesOf(packet: Packet, frameCount: number, scale: number): SkipFrames {
    const beforeSeek = Math.round(this.#startSeconds * packet.sampleRate * scale) - packet.position * scale;
    const end = Math.min(packet.skipEnd * scale, frameCount);
    return { start: Math.min(Math.max(packet.skipStart * scale, beforeSeek), frameCount - end), end };
  }

  /** The frames that it gives a decoder that was flushed at the last seek. */
  #framesOf({ description, frameCount }: Packet): number {
    return this.#leadPacketCount !== undefined && preRollOf(description).firstPacketYieldsNothing ? 0 : frameCount;
  }

  #noteGiven({ description }: Packet): void {
    this.#description = description;
    this.#leadPacketCount = undefined;
  }

  #present(packet: Packet): DemuxerPacket {
    const { data, sampleRate, cencInfo } = packet;
    const first = this.#reader.track.description;
    const { format, mime } = packet.description === first ? this.#refinement.description : packet.description;
    const scale = format.sampleRate / packet.description.format.sampleRate;
    const frameCount = this.#framesOf(packet) * scale;
    const change = packet.description !== (this.#description ?? first) && { format, mime };
    const counts = {
      frameCount,
      sampleRate: sampleRate * scale,
      skipFrames: this.#skipFramesOf(packet, frameCount, scale),
    };
    this.#noteGiven(packet);
    return { data, pts: ptsOf(packet), ...counts, ...(cencInfo && { cencInfo }), ...change };
  }

  /** Without a packet, it marks the end. */
  #fill(buffer: InputBuffer, packet: Packet | undefined): void {
    const rest = packet?.data.subarray(this.#givenBytes) ?? NO_BYTES;
    const size = Math.min(rest.length, buffer.data.length);
    const isWhole = size === rest.length;
    const flags = !packet
      ? BufferFlags.EOS
      : size === 0
        ? BufferFlags.LOST
        : isWhole
          ? BufferFlags.NONE
          : BufferFlags.INCOMPLETE_FRAME;
    const pts = packet ? ptsOf(packet) : Math.round(this.#reader.reachedSeconds * 1e6);
    buffer.data.set(isWhole ? rest : rest.subarray(0, size));
    buffer.attr = { pts, offset: 0, size, flags };
    this.#givenBytes = isWhole ? 0 : this.#givenBytes + size;
    // A codec takes all but the data and the time from a packet's last buffer.
    this.#annotate(buffer, isWhole ? packet : undefined);
    if (!packet || !isWhole) return;
    this.#nextIndex++;
    this.#noteGiven(packet);
  }

  #annotate(buffer: InputBuffer, packet: Packet | undefined): void {
    const format = packet && this.#newFormatOf(packet);
    const skipFrames = packet && this.#skipFramesOf(packet, this.#framesOf(packet), 1);
    buffer.cencInfo = packet?.cencInfo;
    buffer.skipFrames = skipFrames;
    buffer.format = format;
    buffer.mime = format && packet.description.mime;
    buffer.placement = packet &&
      skipFrames && {
        position: packet.position,
        frameCount: packet.frameCount,
        sampleRate: packet.sampleRate,
        startSeconds: this.#startSeconds,
        seekFrames: Math.max(skipFrames.start - packet.skipStart, 0),
        followsSeek: this.#leadPacketCount !== undefined,
        format,
      };
  }

  /** It is stated again after a seek, because the flush may have dropped the packet that brought it. */
  #newFormatOf({ description }: Packet): StreamFormat | undefined {
    if (description === this.#description && this.#leadPacketCount === undefined) return undefined;
    checkDecodable(description);
    return description === this.#reader.track.description ? this.#refinement.decoderFormat : description.format;
  }
}

/** @internal The reader of the track to decode, and what that track begins as. */
export async function beginTrack(input: Input, index: number | undefined): Promise<[TrackReader, Refinement]> {
  const track = pickTrack(input, index);
  await input.checkLength(track);
  const reader = input.openTrack(track);
  return [reader, await examineFirstPackets(input, reader)];
}

/** Opens a source to read its packets. Close it when done, or use `await using`. */
export function openDemuxer(source: Source, options: DemuxOptions = {}): Promise<Demuxer> {
  return withInput(source, options, async (input) => {
    warnOfUnknownOptions(options, input.log.warn);
    return new Demuxer(input, ...(await beginTrack(input, options.track)));
  });
}
