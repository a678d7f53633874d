import { DecantError, toDecantError } from '../../codec-core/errors.js';
import { BufferFlags, type OutputBuffer } from '../../codec-core/state-machine/types.js';
import type { Warning } from '../../containers/container.js';
import { AudioCodec } from '../audio-codec.js';
import { checkDecodable } from '../decoders.js';
import { type Demuxer, openDemuxer } from '../files/demuxer.js';
import type { Source } from '../files/input.js';
import { damagedPacket, warnIfNoWorkers } from '../files/warning-log.js';
import { ADAPTS, sessionOf } from '../options.js';
import { Condition, unlessAborted } from './condition.js';
import type { LoadOptions } from './options.js';
import type { Renderer } from './renderer.js';

/** The length of the codec's outputs, and so the most by which the lead passes its bound. */
const CHUNK_SECONDS = 0.04;

export interface PlaybackListener {
  onWarning(warning: Warning): void;
  onDurationChange(): void;
  onFailure(error: DecantError): void;
}

/** One loaded source: keeps the renderer's queue filled from it, until `signal` is aborted. */
export class Playback {
  /** In seconds: what the file says, until decoding has reached the end. */
  duration: number | null;
  private durationIsExact: boolean;
  /** Stops the latest pass, which is one run of decoding from a seek towards the end. */
  private pass: AbortController | undefined;
  private lastPassDone: Promise<void> = Promise.resolve();

  private constructor(
    readonly demuxer: Demuxer,
    readonly codec: AudioCodec,
    private readonly renderer: Renderer,
    private readonly listener: PlaybackListener,
    signal: AbortSignal,
  ) {
    this.duration = demuxer.track.duration;
    this.durationIsExact = demuxer.track.durationIsExact;
    // The demuxer closes by the same signal.
    signal.addEventListener('abort', () => {
      this.pass?.abort();
      void this.codec.destroy();
    });
  }

  /** If it fails, abort `signal` to free what it had opened. */
  static async open(
    source: Source,
    options: LoadOptions,
    renderer: Renderer,
    listener: PlaybackListener,
    signal: AbortSignal,
  ): Promise<Playback> {
    const { track, gapless, rawInput, headers, fetch, retries, exactSeek, onMetadata } = options;
    const { onWarning } = listener;
    const opening = openDemuxer(source, {
      track,
      gapless,
      rawInput,
      headers,
      fetch,
      retries,
      exactSeek,
      onMetadata,
      signal,
      onWarning,
      // A manifest looks at these, so as not to fetch a key that the caller has.
      ...{ keys: options.keys, session: options.session },
      [ADAPTS]: true,
    });
    const [demuxer, session] = await Promise.all([opening, sessionOf(options, source), renderer.open()]);
    signal.throwIfAborted();
    checkDecodable(demuxer.track);
    const codec = AudioCodec.createByMime(demuxer.track.mime);
    const playback = new Playback(demuxer, codec, renderer, listener, signal);
    const { sampleRate: outputSampleRate, channelCount: outputChannelCount } = renderer.shape;
    const chunkFrames = Math.floor(CHUNK_SECONDS * outputSampleRate);
    if (session !== undefined) codec.setDecryptionConfig(session);
    codec.configure({
      ...demuxer.track.format,
      sampleFormat: 'f32-planar',
      outputSampleRate,
      outputChannelCount,
      chunkFrames,
    });
    await codec.prepare();
    warnIfNoWorkers(onWarning);
    return playback;
  }

  /** Moves to a frame at once. A refused seek changes nothing. */
  seek(wantedSeconds: number): void {
    const { renderer } = this;
    const { sampleRate } = renderer.shape;
    const maxSeconds = this.durationIsExact && this.duration !== null ? this.duration : Number.MAX_SAFE_INTEGER / 1e6;
    const seconds = Math.min(wantedSeconds, maxSeconds);
    const position = Math.round(seconds * sampleRate);
    if (this.demuxer.seekable || !this.pass) {
      renderer.restart(position);
      this.startPass(seconds);
    } else if (position >= renderer.position) {
      // The demuxer is ahead of what is heard and cannot come back, so the pass runs on.
      renderer.skip(position);
    } else {
      throw new DecantError('IO', 'This source cannot seek backwards; pass a Blob, or a URL with range requests');
    }
  }

  /** Passes take turns. One that is aborted leaves its seek to be cut short by the next. */
  private startPass(seconds: number): void {
    this.pass?.abort();
    this.pass = new AbortController();
    const { signal } = this.pass;
    this.lastPassDone = this.lastPassDone
      .then(() => this.fillFrom(seconds, signal))
      .catch((thrown: unknown) => {
        if (!signal.aborted) this.listener.onFailure(toDecantError(thrown, 'UNKNOWN', 'Playing failed'));
      });
  }

  /** Holding the codec's output buffers until the renderer has room is what keeps it from running ahead. */
  private async fillFrom(seconds: number, signal: AbortSignal): Promise<void> {
    const { codec, demuxer, renderer } = this;
    signal.throwIfAborted();
    if (codec.state === 'running' || codec.state === 'end-of-stream') await codec.flush();
    signal.throwIfAborted();
    await unlessAborted(demuxer.seek(seconds), signal);
    const outputs: [index: number, buffer: OutputBuffer][] = [];
    const arrived = new Condition();
    codec.registerCallback({
      async onNeedInputBuffer(index, buffer) {
        await demuxer.readSampleBuffer(buffer);
        if (!signal.aborted && codec.state === 'running') codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(...output) {
        outputs.push(output);
        arrived.notify();
      },
      // The shape of the output is fixed.
      onStreamChanged() {},
      onError: (error) => signal.aborted || this.report(error),
    });
    await codec.start();

    const startPosition = Math.round(seconds * renderer.shape.sampleRate);
    for (let position = startPosition; ; ) {
      await arrived.until(() => outputs.length > 0, signal);
      const [[index, { data, attr }]] = outputs.splice(0, 1);
      if (attr.size > 0) await renderer.untilRoom(signal);
      signal.throwIfAborted();
      position += renderer.write(
        new Float32Array(data.buffer, data.byteOffset, attr.size / Float32Array.BYTES_PER_ELEMENT),
        position,
      );
      codec.freeOutputBuffer(index);
      if (!(attr.flags & BufferFlags.EOS)) continue;
      renderer.end();
      if (position > startPosition) this.noteEnd(position);
      return;
    }
  }

  private report(error: DecantError): void {
    if (error.code !== 'INPUT_DATA_ERROR' || !this.codec.isValid()) this.listener.onFailure(error);
    else this.listener.onWarning(damagedPacket(error.message, Math.max((error.pts ?? 0) / 1e6, 0)));
  }

  /** The stated duration stays if it ends at this frame, since it counts the track's own. */
  private noteEnd(position: number): void {
    const { sampleRate } = this.renderer.shape;
    this.durationIsExact = true;
    if (this.duration !== null && Math.abs(this.duration * sampleRate - position) < 1) return;
    this.duration = position / sampleRate;
    this.listener.onDurationChange();
  }
}
