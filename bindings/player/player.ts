import { checkSeconds } from '../../codec-core/arguments.js';
import { DecantError, toDecantError, unsupported } from '../../codec-core/errors.js';
import type { CodecState } from '../../codec-core/state-machine/states.js';
import type { QueueDepths } from '../../codec-core/state-machine/types.js';
import type { Source } from '../files/input.js';
import type { TrackInfo } from '../files/track-info.js';
import { checkOptions } from '../options.js';
import { type PlayerEventMap, PlayerEvents } from './events.js';
import type { QueueStatus } from './messages.js';
import { checkBetween, checkPlayerOptions, type LoadOptions, type PlayerOptions } from './options.js';
import { Playback, type PlaybackListener } from './playback.js';
import { Renderer } from './renderer.js';

/** A step in the gain would click. */
const VOLUME_RAMP_SECONDS = 0.02;

/** `buffering` is wanting to play while waiting for data, for a key or for the context to run. */
export type PlayerState = 'empty' | 'loading' | 'paused' | 'buffering' | 'playing' | 'ended' | 'error' | 'destroyed';

/** A look inside a player. */
export interface PlayerStats {
  /** The PCM that is ready to be rendered. */
  readonly leadSeconds: number;
  /** Since the last `load`. */
  readonly underrunCount: number;
  /** Null while nothing is loaded. */
  readonly codec: { readonly name: string; readonly state: CodecState; readonly queueDepths: QueueDepths } | null;
}

function createContext(): AudioContext {
  if (typeof AudioContext === 'undefined') throw unsupported('The player needs Web Audio, which only a page has');
  return new AudioContext({ latencyHint: 'playback' });
}

/** Plays any source that Decant decodes, through Web Audio. See `docs/player.md`. */
export class AudioPlayer extends PlayerEvents implements AsyncDisposable {
  readonly context: AudioContext;
  /** Carries the sound, after `volume`. It stays the same from load to load. */
  readonly output: AudioNode;
  readonly #gain: AudioParam;
  readonly #ownsContext: boolean;
  readonly #renderer: Renderer;
  #phase: 'empty' | 'loading' | 'loaded' | 'error' | 'destroyed' = 'empty';
  /** Ends all that belongs to the latest `load`. */
  #loading = new AbortController();
  #playback: Playback | undefined;
  #error: DecantError | null = null;
  #paused = true;
  #volume = 1;
  #underrunCount = 0;
  #announced: { state: PlayerState; currentTime: number; duration: number | null };

  constructor(options: PlayerOptions = {}) {
    super();
    checkPlayerOptions(options);
    const givenContext = options.context ?? (options.destination?.context as AudioContext | undefined);
    this.context = givenContext ?? createContext();
    this.#ownsContext = !givenContext;
    const output = new GainNode(this.context);
    this.output = output;
    this.#gain = output.gain;
    if (options.destination !== null) output.connect(options.destination ?? this.context.destination);
    this.#renderer = new Renderer(this.context, output, options, {
      onReport: (statusBefore) => this.#onReport(statusBefore),
      onFailure: (error) => this.#fail(error),
    });
    this.#announced = { state: 'empty', currentTime: 0, duration: null };
    this.context.addEventListener('statechange', this.#announce);
  }

  get state(): PlayerState {
    if (this.#phase !== 'loaded') return this.#phase;
    const { status } = this.#renderer;
    if (status === 'ended') return 'ended';
    if (this.#paused) return 'paused';
    return status === 'ready' && this.context.state === 'running' ? 'playing' : 'buffering';
  }

  /** False from `play` until `pause`, the end or a failure. `load` and `seek` leave it as it is. */
  get paused(): boolean {
    return this.#paused;
  }

  /** In seconds: the next frame to be rendered. The speakers lag behind by the context's `outputLatency`. */
  get currentTime(): number {
    const { position, shape, status } = this.#renderer;
    return status === 'ended' && this.duration !== null ? this.duration : position / shape.sampleRate;
  }

  /** In seconds; null while it is not known. An estimate is corrected when decoding reaches the end. */
  get duration(): number | null {
    return this.#playback?.duration ?? null;
  }

  /** The track that is loaded. */
  get track(): TrackInfo | null {
    return this.#playback?.demuxer.track ?? null;
  }

  /** Whether `seek` can go back. It can always go forward. */
  get seekable(): boolean {
    return this.#playback?.demuxer.seekable ?? false;
  }

  /** Why the state is `error`. */
  get error(): DecantError | null {
    return this.#error;
  }

  get stats(): PlayerStats {
    const codec = this.#playback?.codec;
    return {
      leadSeconds: this.#renderer.queuedFrames / this.#renderer.shape.sampleRate,
      underrunCount: this.#underrunCount,
      codec: codec ? { name: codec.name, state: codec.state, queueDepths: codec.queueDepths } : null,
    };
  }

  /** A linear gain from 0 to 1. */
  get volume(): number {
    return this.#volume;
  }

  set volume(volume: number) {
    checkBetween('volume', volume, 0, 1);
    const { currentTime } = this.context;
    const from = this.state === 'playing' ? this.#gain.value : volume;
    this.#gain.cancelScheduledValues(0).setValueAtTime(from, currentTime);
    this.#gain.linearRampToValueAtTime(volume, currentTime + VOLUME_RAMP_SECONDS);
    this.#volume = volume;
  }

  /**
   * Replaces what is loaded, and resolves once the headers are read and the decoder is ready. If another `load` or
   * `destroy` comes first, it rejects with an `AbortError`.
   */
  async load(source: Source, options: LoadOptions = {}): Promise<void> {
    this.#checkAlive();
    checkOptions(options);
    this.#unload('loading');
    this.#loading = new AbortController();
    const { signal } = this.#loading;
    const listener: PlaybackListener = {
      onWarning: (warning) => signal.aborted || this.#emit('warning', warning),
      onDurationChange: this.#announce,
      onFailure: (error) => this.#fail(error),
    };
    const opening = Playback.open(source, options, this.#renderer, listener, signal);
    this.#announce();
    try {
      const playback = await opening;
      signal.throwIfAborted();
      playback.seek(options.start ?? 0);
      this.#playback = playback;
      this.#phase = 'loaded';
    } catch (thrown) {
      if (!signal.aborted) this.#fail(toDecantError(thrown, 'UNKNOWN', 'Loading failed'));
      throw signal.reason;
    }
    this.#announce();
  }

  /**
   * Plays as soon as there is audio; after the end, from the start. It resolves once the context runs, which browsers
   * allow only after a click or a key press.
   */
  async play(): Promise<void> {
    this.#checkAlive();
    if (this.#error) throw this.#error;
    if (this.state === 'ended') this.#playback?.seek(0);
    this.#setPaused(false);
    const resuming = this.context.resume();
    this.#announce();
    await resuming.catch((cause: unknown) => {
      if (this.#phase === 'destroyed') return;
      this.pause();
      throw toDecantError(cause, 'INVALID_STATE', 'The AudioContext does not run');
    });
  }

  /** Holds the place to the frame. Decoding goes on until the lead is full. */
  pause(): void {
    if (this.#phase === 'destroyed') return;
    this.#setPaused(true);
    this.#announce();
  }

  /**
   * Goes to the frame nearest to `seconds`, and sets `currentTime` at once. It resolves when there is audio to go on
   * with, or when a later seek or load has made that needless. If it is refused, playing goes on undisturbed.
   */
  async seek(seconds: number): Promise<void> {
    this.#checkAlive();
    checkSeconds('seconds', seconds);
    if (this.#error) throw this.#error;
    if (!this.#playback) throw new DecantError('INVALID_STATE', 'Nothing is loaded; await load first');
    const { signal } = this.#loading;
    this.#playback.seek(seconds);
    const queued = this.#renderer.untilQueued(signal);
    this.#announce();
    await queued.catch((reason: unknown) => {
      if (reason instanceof DecantError) throw reason;
    });
  }

  /** Frees the source, the codec and the nodes, and closes the context if it is the player's own. It may be repeated. */
  async destroy(): Promise<void> {
    if (this.#phase === 'destroyed') return;
    this.#paused = true;
    this.#unload('destroyed');
    this.#renderer.close();
    this.output.disconnect();
    this.context.removeEventListener('statechange', this.#announce);
    this.#announce();
    if (this.#ownsContext && this.context.state !== 'closed') await this.context.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.destroy();
  }

  #checkAlive(): void {
    if (this.#phase === 'destroyed') throw new DecantError('INVALID_STATE', 'The player has been destroyed');
  }

  #setPaused(paused: boolean): void {
    this.#paused = paused;
    this.#renderer.setPaused(paused);
  }

  #unload(phase: 'loading' | 'destroyed'): void {
    this.#loading.abort();
    this.#phase = phase;
    this.#playback = undefined;
    this.#error = null;
    this.#underrunCount = 0;
    this.#renderer.restart(0);
  }

  /** The time stays, so that the caller can load again from there. */
  #fail(error: DecantError): void {
    this.#loading.abort(error);
    this.#phase = 'error';
    this.#error = error;
    this.#setPaused(true);
    this.#renderer.restart(this.#renderer.position);
    this.#announce();
    this.#emit('error', error);
  }

  #onReport(statusBefore: QueueStatus): void {
    const { status } = this.#renderer;
    const news = status === statusBefore ? undefined : status;
    const time = this.currentTime;
    if (news === 'ended') this.#setPaused(true);
    if (news === 'starved') this.#underrunCount++;
    this.#announce();
    if (news === 'ended') this.#emit('ended');
    if (news === 'starved') this.#emit('underrun', { time });
  }

  /** Emits an event for each property that has changed. Listeners may call the player, so it comes after the work. */
  readonly #announce = (): void => {
    this.#announceChange('duration', 'durationchange');
    this.#announceChange('currentTime', 'timeupdate');
    this.#announceChange('state', 'statechange');
  };

  #announceChange(property: 'state' | 'currentTime' | 'duration', eventName: keyof PlayerEventMap): void {
    if (this.#announced[property] === this[property]) return;
    this.#announced = { ...this.#announced, [property]: this[property] };
    this.#emit(eventName);
  }

  #emit(name: keyof PlayerEventMap, detail?: unknown): void {
    this.dispatchEvent(detail === undefined ? new Event(name) : new CustomEvent(name, { detail }));
  }
}
