import type { PcmBlock } from '../../codec-core/decoder.js';
import { DecantError, toDecantError } from '../../codec-core/errors.js';
import { sameShape } from '../../codec-core/format.js';
import type { Warning } from '../../containers/container.js';
import type { Source } from '../../containers/sources/open-source.js';
import { createShapeConverter, type ShapeConverter } from '../../wasm/pcm/shape-converter.js';
import type { AudioCodec } from '../audio-codec.js';
import { type Demuxer, openDemuxer } from '../files/demuxer.js';
import { checkDecodable } from '../files/input.js';
import { sessionFor } from './keys.js';
import type { LoadOptions } from './options.js';
import type { Renderer } from './renderer.js';
import type { PlacedBlock } from './timeline.js';
import { TrackDecoder } from './track-decoder.js';

/** Decoding starts this much before a seek's target, so that the resampler has heard all that bears on that frame. */
const RUN_UP_SECONDS = 0.02;
/** Long blocks are queued in parts, so the lead passes its bound by no more than this. */
const MAX_WRITE_SECONDS = 0.05;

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
    private readonly decoder: TrackDecoder,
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
    const { track, gapless } = options;
    const { onWarning } = listener;
    const opening = openDemuxer(source, { track, gapless, signal, onWarning });
    const [demuxer, session] = await Promise.all([opening, sessionFor(options), renderer.open()]);
    signal.throwIfAborted();
    checkDecodable(demuxer.track);
    const playback = new Playback(demuxer, new TrackDecoder(demuxer, session, onWarning), renderer, listener, signal);
    await playback.codec.prepare();
    return playback;
  }

  get codec(): AudioCodec {
    return this.decoder.codec;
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

  /** Passes take turns, so in a burst of seeks only the first and the last reach the demuxer. */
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

  private async fillFrom(seconds: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const { renderer } = this;
    const trackRate = this.demuxer.track.sampleRate;
    const fromSeconds = Math.max(Math.floor((seconds - RUN_UP_SECONDS) * trackRate), 0) / trackRate;
    let converter: ShapeConverter | undefined;
    let last: PlacedBlock | undefined;
    const write = (block: PcmBlock): void => renderer.write(block, converter?.outputPosition ?? 0);

    for await (const placed of this.decoder.blocksFrom(fromSeconds, signal)) {
      const { block, position } = placed;
      if (!converter || !last || !sameShape(block, last.block)) {
        const next = await createShapeConverter(block, renderer.shape);
        signal.throwIfAborted();
        next.start(position);
        converter?.finish(next.outputPosition, write);
        converter = next;
      }
      const stepFrames = Math.ceil(MAX_WRITE_SECONDS * block.sampleRate);
      for (let startFrame = 0; startFrame < block.frameCount; startFrame += stepFrames) {
        await renderer.untilRoom(signal);
        signal.throwIfAborted();
        converter.process(block, startFrame, Math.min(stepFrames, block.frameCount - startFrame), write);
      }
      last = placed;
    }
    signal.throwIfAborted();
    const endSeconds = last && (last.position + last.block.frameCount) / last.block.sampleRate;
    converter?.finish(Math.round((endSeconds ?? 0) * renderer.shape.sampleRate), write);
    renderer.end();
    if (endSeconds !== undefined) this.setDuration(endSeconds);
  }

  private setDuration(seconds: number): void {
    const isNews = seconds !== this.duration;
    this.duration = seconds;
    this.durationIsExact = true;
    if (isNews) this.listener.onDurationChange();
  }
}
