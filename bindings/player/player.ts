import { checkSeconds, checkSpeed, checkType } from '../../codec-core/arguments.js';
import { DecantError, toDecantError, unsupported } from '../../codec-core/errors.js';
import type { CodecState } from '../../codec-core/state-machine/states.js';
import type { QueueDepths } from '../../codec-core/state-machine/types.js';
import type { Source } from '../files/input.js';
import type { TrackInfo } from '../files/track-info.js';
import { warnOfUnknownOptions } from '../unknown-options.js';
import { hasTitleListener, type PlayerEventMap, PlayerEvents } from './events.js';
import type { Tempo } from './feed.js';
import type { MediaSessionLink } from './media-session.js';
import type { QueueStatus } from './messages.js';
import {
  checkBetween,
  checkedItem,
  checkPlayerOptions,
  type LoadOptions,
  type PlayerOptions,
  type QueueItem,
} from './options.js';
import { Playback } from './playback.js';
import { Renderer } from './renderer.js';
import { timeRangesOf } from './time-ranges.js';

const DEFAULT_BUFFER_SECONDS = 30;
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

/** Plays a queue of any sources that Decant decodes, through Web Audio. See `docs/player.md`. */
export class AudioPlayer extends PlayerEvents implements AsyncDisposable {
  readonly context: AudioContext;
  /** Carries the sound, after `volume`. It stays the same from load to load. */
  readonly output: AudioNode;
  readonly #gain: AudioParam;
  readonly #ownsContext: boolean;
  readonly #renderer: Renderer;
  readonly #options: PlayerOptions;
  #items: QueueItem[] = [];
  /** What `queue` gave last. */
  #frozenItems: readonly QueueItem[] = [];
  /** After a failure it is closed, and still tells where playing stood. */
  #playback: Playback | undefined;
  /** Ends with that playback. */
  #playing = new AbortController();
  #tempo: Tempo = { speed: 1, preservesPitch: true };
  #mediaSession: MediaSessionLink | undefined;
  #isDestroyed = false;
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
    this.#options = { ...options };
    this.#announced = { state: 'empty', currentTime: 0, duration: null };
    if (options.mediaSession && navigator.mediaSession) void this.#linkMediaSession();
    this.context.addEventListener('statechange', this.#announce);
  }

  get state(): PlayerState {
    if (this.#isDestroyed) return 'destroyed';
    if (this.#error) return 'error';
    if (!this.#playback) return 'empty';
    if (this.#playback.deck.isOpening) return 'loading';
    const { status } = this.#renderer;
    if (status === 'ended') return 'ended';
    if (this.#paused) return 'paused';
    return status === 'ready' && this.context.state === 'running' ? 'playing' : 'buffering';
  }

  /** False from `play` until `pause`, the end or a failure. `load` and `seek` leave it as it is. */
  get paused(): boolean {
    return this.#paused;
  }

  /** In the item's own seconds: the next frame to be rendered. The speakers lag behind by the context's `outputLatency`. */
  get currentTime(): number {
    return this.#playback?.currentTime ?? 0;
  }

  /** The item's, in seconds; null while it is not known. An estimate is corrected when decoding reaches the end. */
  get duration(): number | null {
    return this.#playback?.deck.duration ?? null;
  }

  /** The track that is heard. */
  get track(): TrackInfo | null {
    return this.#playback?.deck.item?.demuxer.track ?? null;
  }

  /** Whether `seek` can go back. It can always go forward. */
  get seekable(): boolean {
    return this.#playback?.deck.item?.demuxer.seekable ?? false;
  }

  /** The part of the item in which a seek fetches nothing, as on a media element. */
  get buffered(): TimeRanges {
    return timeRangesOf(this.#error ? undefined : this.#playback?.deck.bufferedAt(this.currentTime));
  }

  /** All that was given to the last `load` and to `enqueue` since, heard or not. */
  get queue(): readonly QueueItem[] {
    if (this.#frozenItems.at(-1) !== this.#items.at(-1)) this.#frozenItems = Object.freeze([...this.#items]);
    return this.#frozenItems;
  }

  /** That of the item that is heard; -1 while there is none. */
  get queueIndex(): number {
    return this.#playback?.deck.index ?? -1;
  }

  /** From 0.25 to 4. It lasts across loads and items. */
  get playbackRate(): number {
    return this.#tempo.speed;
  }

  set playbackRate(speed: number) {
    checkSpeed('playbackRate', speed);
    this.#setTempo({ ...this.#tempo, speed });
  }

  /** If false, the pitch goes with `playbackRate`, as on a turntable. */
  get preservesPitch(): boolean {
    return this.#tempo.preservesPitch;
  }

  set preservesPitch(preservesPitch: boolean) {
    checkType('preservesPitch', preservesPitch, 'boolean');
    this.#setTempo({ ...this.#tempo, preservesPitch });
  }

  /** Why the state is `error`. */
  get error(): DecantError | null {
    return this.#error;
  }

  get stats(): PlayerStats {
    const codec = this.#playback?.headDeck.decoding?.codec;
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
   * Replaces the queue by one item, and resolves once its headers are read and its decoder is ready. If another `load` or
   * `destroy` comes first, it rejects with an `AbortError`.
   */
  async load(source: Source, options: LoadOptions = {}): Promise<void> {
    this.#checkAlive();
    const item = checkedItem(source, options);
    this.#items = [item];
    this.#underrunCount = 0;
    const { deck } = this.#begin(0);
    this.#warnOfOptions(item);
    this.#announce();
    await deck.opened;
  }

  /** Adds an item, which follows the last without a gap. If there is none, or playing has ended or failed, it is loaded. */
  enqueue(source: Source, options: LoadOptions = {}): void {
    this.#checkAlive();
    const item = checkedItem(source, options);
    const isOver = ['empty', 'ended', 'error'].includes(this.state);
    this.#items.push(item);
    if (isOver) this.#begin(this.#items.length - 1);
    else this.#playback?.noteNewItem();
    this.#warnOfOptions(item);
    this.#announce();
  }

  /** Goes to the next item, if there is one. It resolves as `seek` does. */
  async next(): Promise<void> {
    this.#checkAlive();
    if (this.queueIndex + 1 >= this.#items.length) return;
    if (this.#error) this.#begin(this.queueIndex + 1);
    else this.#playback?.skipItem();
    await this.#untilQueued();
  }

  /** Goes to the start of the item before, or in the first item to its own. It resolves as `seek` does. */
  async previous(): Promise<void> {
    this.#checkAlive();
    if (!this.#playback) return;
    this.#replay(Math.max(this.#playback.indexBefore, 0));
    await this.#untilQueued();
  }

  /**
   * Plays as soon as there is audio; after the end, from the start of the queue. It resolves once the context runs, which browsers
   * allow only after a click or a key press.
   */
  async play(): Promise<void> {
    this.#checkAlive();
    if (this.#error) throw this.#error;
    if (this.state === 'ended') this.#replay(0);
    this.#setPaused(false);
    const resuming = this.context.resume();
    this.#announce();
    await resuming.catch((cause: unknown) => {
      if (this.#isDestroyed) return;
      this.pause();
      throw toDecantError(cause, 'INVALID_STATE', 'The AudioContext does not run');
    });
  }

  /** Holds the place to the frame. Decoding goes on until the lead is full. */
  pause(): void {
    if (this.#isDestroyed) return;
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
    if (!this.#playback?.deck.item) throw new DecantError('INVALID_STATE', 'Nothing is loaded; await load first');
    this.#playback.seek(seconds);
    await this.#untilQueued();
  }

  /** Frees the source, the codec and the nodes, and closes the context if it is the player's own. It may be repeated. */
  async destroy(): Promise<void> {
    if (this.#isDestroyed) return;
    this.#paused = true;
    this.#isDestroyed = true;
    this.#unload();
    this.#mediaSession?.close();
    this.#mediaSession = undefined;
    this.#items = [];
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
    if (this.#isDestroyed) throw new DecantError('INVALID_STATE', 'The player has been destroyed');
  }

  #setPaused(paused: boolean): void {
    this.#paused = paused;
    this.#renderer.setPaused(paused);
  }

  #setTempo(tempo: Tempo): void {
    const { speed, preservesPitch } = this.#tempo;
    this.#tempo = tempo;
    if (tempo.speed !== speed || (tempo.preservesPitch !== preservesPitch && speed !== 1)) this.#playback?.feedAgain();
    this.#announce();
  }

  #begin(index: number, startSeconds?: number): Playback {
    this.#unload();
    this.#playing = new AbortController();
    const { bufferSeconds = DEFAULT_BUFFER_SECONDS, replayGain, mediaSession = false } = this.#options;
    this.#playback = new Playback(index, startSeconds, this.#renderer, {
      queue: this.#items,
      tempo: () => this.#tempo,
      bufferSeconds,
      replayGain,
      wantsPictures: mediaSession,
      wantsTitles: () => hasTitleListener(this) || mediaSession,
      openOutput: () => this.#renderer.open(),
      onWarning: (warning) => this.#emit('warning', warning),
      onTrackChange: () => this.#emit('trackchange'),
      onTitle: (title) => this.#emit('metadata', title),
      onItemFailure: (error, queueIndex) => this.#emit('error', error, { queueIndex }),
      onFailure: (error) => this.#fail(error),
      onChange: this.#announce,
    });
    return this.#playback;
  }

  /** A `start` alone is where listening was resumed. With an `end`, it is where the item begins. */
  #replay(index: number): void {
    const { start = 0, end } = this.#items[index].options;
    const seconds = end === undefined && index === 0 ? 0 : start;
    if (index === this.queueIndex && this.#playback?.deck.item && !this.#error) this.#playback.seek(seconds);
    else this.#begin(index, seconds);
  }

  async #untilQueued(): Promise<void> {
    const queued = this.#renderer.untilQueued(this.#playing.signal);
    this.#announce();
    await queued.catch((reason: unknown) => {
      if (reason instanceof DecantError) throw reason;
    });
  }

  #unload(): void {
    this.#playing.abort();
    this.#playback?.close();
    this.#playback = undefined;
    this.#error = null;
    this.#renderer.restart();
  }

  /** The time stays, so that the caller can load again from there. */
  #fail(error: DecantError): void {
    const { queueIndex } = this;
    this.#playing.abort(error);
    this.#playback?.close(error);
    this.#error = error;
    this.#setPaused(true);
    this.#renderer.restart();
    this.#announce();
    this.#emit('error', error, { queueIndex });
  }

  #warnOfOptions({ options }: QueueItem): void {
    warnOfUnknownOptions(options, (warning) => this.#emit('warning', warning), ['gain']);
  }

  async #linkMediaSession(): Promise<void> {
    // Playing does not depend on it.
    const module = await import('./media-session.js').catch(() => undefined);
    if (!module || this.#isDestroyed) return;
    this.#mediaSession = new module.MediaSessionLink(this);
    this.#announce();
  }

  #onReport(statusBefore: QueueStatus): void {
    const { status } = this.#renderer;
    const news = status === statusBefore ? undefined : status;
    if (news === 'ended') this.#setPaused(true);
    if (news === 'starved') this.#underrunCount++;
    this.#playback?.follow();
    const time = this.currentTime;
    const hasEnded = news === 'ended' && this.state === 'ended';
    this.#announce();
    if (hasEnded) this.#emit('ended');
    if (news === 'starved') this.#emit('underrun', { time });
  }

  /** Emits an event for each property that has changed. Listeners may call the player, so it comes after the work. */
  readonly #announce = (): void => {
    this.#announceChange('duration', 'durationchange');
    this.#announceChange('currentTime', 'timeupdate');
    this.#announceChange('state', 'statechange');
    const deck = this.#playback?.deck;
    this.#mediaSession?.update({ title: deck?.titleAt(this.currentTime), pictures: deck?.tags?.pictures });
  };

  #announceChange(property: 'state' | 'currentTime' | 'duration', eventName: keyof PlayerEventMap): void {
    if (this.#announced[property] === this[property]) return;
    this.#announced = { ...this.#announced, [property]: this[property] };
    this.#emit(eventName);
  }

  #emit(name: keyof PlayerEventMap, detail?: unknown, fields?: object): void {
    this.dispatchEvent(
      Object.assign(detail === undefined ? new Event(name) : new CustomEvent(name, { detail }), fields),
    );
  }
}
