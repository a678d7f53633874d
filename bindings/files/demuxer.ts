import { checkSeconds } from '../../codec-core/arguments.js';
import type { CodecDescription } from '../../codec-core/codecs/descriptor.js';
import { preRollOf } from '../../codec-core/codecs/pre-roll.js';
import type { CencInfo } from '../../codec-core/decryptor.js';
import { DecantError } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import type { SkipFrames } from '../../codec-core/state-machine/types.js';
import type { Packet, ProtectionSystem } from '../../containers/container.js';
import type { ByteSource } from '../../containers/sources/byte-source.js';
import type { Source } from '../../containers/sources/open-source.js';
import type { DemuxOptions } from '../options.js';
import { likelyDescription } from './first-packets.js';
import { type Input, pickTrack, withInput } from './input.js';
import { type TrackInfo, trackInfo } from './track-info.js';
import { TrackReader } from './track-reader.js';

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

/** Closes the source of a demuxer that was dropped without `close`. */
const abandoned = new FinalizationRegistry<ByteSource>((source) => void source.close());

/** Reads one track's packets, for `AudioCodec`. Get one from `openDemuxer`. */
export class Demuxer implements AsyncDisposable {
  /** `mp4`, `ogg`, `wav` and so on. */
  readonly container: string;
  readonly tracks: readonly DemuxerTrack[];
  /** The one of `tracks` that `packets` reads. */
  readonly track: DemuxerTrack;
  readonly #input: Input;
  readonly #reader: TrackReader;
  /** What the track's first description turned out to be. */
  readonly #trueDescription: CodecDescription;
  #description: CodecDescription;
  #packets: readonly Packet[] = [];
  #nextIndex = 0;
  #keepFromSeconds = 0;
  #isFirstAfterSeek = false;
  #lastCall: Promise<unknown> = Promise.resolve();
  #seekCount = 0;
  #closed = false;

  /** @internal */
  constructor(input: Input, reader: TrackReader, trueDescription: CodecDescription) {
    const { container } = input;
    this.#input = input;
    this.#reader = reader;
    this.#trueDescription = trueDescription;
    this.#description = reader.track.description;
    this.container = container.name;
    this.tracks = container.tracks.map((track, index) => {
      const description = track === reader.track ? trueDescription : track.description;
      return { ...trackInfo(container, index, { description }), format: description.format };
    });
    this.track = this.tracks[container.tracks.indexOf(reader.track)];
    abandoned.register(this, input.source);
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
      const seekCount = this.#seekCount;
      const packet = this.#packets[this.#nextIndex];
      if (packet) {
        this.#nextIndex++;
        // A lost packet has no data to push. Its warning has been given, and its time is missing from `pts`.
        if (packet.data.length > 0) yield this.#present(packet);
      } else if (!(await this.#inTurn(() => this.#refill(seekCount)))) return;
    }
  }

  /**
   * Goes to a frame. The next packets begin with the codec's pre-roll, and their `skipFrames` drop all before
   * `seconds`, so a flushed codec puts out that very frame first. Past the end there are no more packets.
   */
  async seek(seconds: number): Promise<void> {
    checkSeconds('seconds', seconds);
    const seekCount = ++this.#seekCount;
    const unread = this.#packets.slice(this.#nextIndex);
    this.#packets = [];
    await this.#inTurn(async () => {
      this.#reader.unread(unread);
      // In a burst of seeks, only the last matters.
      if (seekCount !== this.#seekCount) return;
      await this.#reader.seek(seconds);
      this.#keepFromSeconds = seconds;
      this.#isFirstAfterSeek = true;
    });
  }

  /** Releases the source. It may be repeated. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#packets = [];
    await this.#input.source.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const call = this.#lastCall.then(() => {
      if (this.#closed) throw new DecantError('INVALID_STATE', 'The demuxer has been closed');
      return work();
    });
    this.#lastCall = call.catch(() => {});
    return call;
  }

  /** Returns false at the end. */
  async #refill(seekCount: number): Promise<boolean> {
    if (this.#nextIndex < this.#packets.length) return true;
    await this.#reader.peek();
    if (seekCount !== this.#seekCount) return true;
    this.#packets = this.#reader.take();
    this.#nextIndex = 0;
    return this.#packets.length > 0;
  }

  #present(packet: Packet): DemuxerPacket {
    const { data, position, sampleRate, cencInfo } = packet;
    const isFirstDescription = packet.description === this.#reader.track.description;
    const description = isFirstDescription ? this.#trueDescription : packet.description;
    const scale = description.format.sampleRate / packet.description.format.sampleRate;
    const yieldsNothing = this.#isFirstAfterSeek && preRollOf(description).firstPacketYieldsNothing;
    const frameCount = yieldsNothing ? 0 : packet.frameCount * scale;
    const beforeSeek = Math.round(this.#keepFromSeconds * sampleRate * scale) - position * scale;
    const end = Math.min(packet.skipEnd * scale, frameCount);
    const start = Math.min(Math.max(packet.skipStart * scale, beforeSeek), frameCount - end);
    const change = packet.description !== this.#description && { format: description.format, mime: description.mime };
    this.#description = packet.description;
    this.#isFirstAfterSeek = false;
    const pts = Math.round((position * 1e6) / sampleRate);
    const counts = { frameCount, sampleRate: sampleRate * scale, skipFrames: { start, end } };
    return { data, pts, ...counts, ...(cencInfo && { cencInfo }), ...change };
  }
}

/** Opens a source to read its packets. Close it when done, or use `await using`. */
export function openDemuxer(source: Source, options: DemuxOptions = {}): Promise<Demuxer> {
  return withInput(source, options, async (input) => {
    const reader = new TrackReader(pickTrack(input.container, options.track), input.source.seekable);
    return new Demuxer(input, reader, await likelyDescription(input, reader));
  });
}
