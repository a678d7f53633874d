import { type DecantError, toDecantError } from '../../codec-core/errors.js';
import type { Warn } from '../../containers/container.js';
import type { StreamMetadata } from '../files/titles.js';
import { warnIfNoWorkers } from '../files/warning-log.js';
import type { Metadata } from '../metadata/read-metadata.js';
import { type Block, Decoding } from './decoding.js';
import { Level } from './level.js';
import { type OpenItem, openItem } from './open-item.js';
import type { QueueItem, ReplayGainMode } from './options.js';

/** The audio on either side of a place that the resampler may need, down to a rate of 1 kHz. */
export const MARGIN_SECONDS = 0.1;
/** A change of speed feeds the audio again from about the place that is playing. */
const KEPT_PCM_SECONDS = 0.5;
/** Enough to go back through an album that is one chained file. */
const MAX_TITLES = 256;

export interface DeckSettings {
  readonly bufferSeconds: number;
  readonly replayGain: ReplayGainMode | undefined;
  readonly wantsPictures: boolean;
  /** It is asked as each item is opened. */
  wantsTitles(): boolean;
  /** Resolves once there is somewhere for the audio to go. */
  openOutput(): Promise<void>;
  onWarning: Warn;
  /** A property may have changed. */
  onChange(): void;
}

/** One item of the queue, from when it is opened until it has been heard. */
export class Deck {
  /** It rejects if the item cannot be opened, or is closed first. */
  readonly opened: Promise<void>;
  isOpening = true;
  /** These are set once it has been opened. */
  item: OpenItem | undefined;
  decoding: Decoding | undefined;
  tags: Metadata | undefined;
  /** Where the latest run began, which for a join is where the item does. */
  startSeconds: number;
  readonly endSeconds: number;
  private openFailure: DecantError | undefined;
  private foundSeconds: number | undefined;
  /** Rising by time. */
  private titles: StreamMetadata[] = [];
  private level!: Promise<Level>;
  private readonly closing = new AbortController();

  constructor(
    readonly index: number,
    private readonly queued: QueueItem,
    private readonly settings: DeckSettings,
    startSeconds = queued.options.start ?? 0,
  ) {
    this.startSeconds = startSeconds;
    this.endSeconds = queued.options.end ?? Infinity;
    this.opened = this.open();
    this.opened.catch(() => {});
  }

  /** Set once all the audio before it has been fed. */
  get failure(): DecantError | undefined {
    return this.openFailure ?? this.decoding?.failure;
  }

  /** What the file says, until decoding has reached the end. That stays if it is right to the frame. */
  get duration(): number | null {
    this.foundSeconds = this.decoding?.endSeconds ?? this.foundSeconds;
    const { duration = null, sampleRate = 0 } = this.item?.demuxer.track ?? {};
    const isStatedRight = duration !== null && Math.abs((this.foundSeconds ?? duration) - duration) * sampleRate < 0.5;
    return isStatedRight ? duration : (this.foundSeconds ?? null);
  }

  /** The latest place that a seek can go to. */
  get maxSeconds(): number {
    const { duration } = this;
    const isExact = this.foundSeconds !== undefined || this.item?.demuxer.track.durationIsExact;
    return Math.min(isExact && duration !== null ? duration : Number.MAX_SAFE_INTEGER / 1e6, this.endSeconds);
  }

  /** How much is left to play. Infinite while that is not known. */
  secondsAfter(seconds: number): number {
    if (this.openFailure) return 0;
    return this.item ? Math.min(this.duration ?? Infinity, this.endSeconds) - seconds : Infinity;
  }

  /** The stretch in which a seek reads nothing, if there is one. */
  bufferedAt(seconds: number): [start: number, end: number] | undefined {
    if (!this.item) return undefined;
    const { buffer, demuxer } = this.item;
    if (!buffer) return this.duration ? [0, this.duration] : undefined;
    const start = demuxer.seekable
      ? Math.min(buffer.startSeconds && buffer.startSeconds + MARGIN_SECONDS, seconds)
      : seconds;
    const end = Math.min(buffer.reachedSeconds, this.maxSeconds);
    return start < end ? [start, end] : undefined;
  }

  /** The one that is heard at that time. */
  titleAt(seconds: number): StreamMetadata | undefined {
    return this.titles.findLast(({ time }) => time <= seconds);
  }

  /** Tells where playing stands. */
  follow(seconds: number): void {
    this.item?.buffer?.follow(seconds);
    if (this.decoding) this.decoding.keptSeconds = seconds - KEPT_PCM_SECONDS;
  }

  /** Decodes afresh, from a little before `seconds`. An unseekable item allows only the first. */
  decodeFrom(seconds: number): void {
    const item = this.item as OpenItem;
    this.startSeconds = Math.min(seconds, this.maxSeconds);
    this.decoding?.stop();
    this.decoding = new Decoding(item, Math.max(this.startSeconds - MARGIN_SECONDS, 0), this.level, this.warn);
    this.follow(this.startSeconds);
  }

  /** None if it cannot be opened. */
  async *blocksFrom(seconds: number, signal: AbortSignal): AsyncGenerator<Block> {
    await this.opened.catch(() => {});
    signal.throwIfAborted();
    if (this.decoding && !this.openFailure) yield* this.decoding.blocksFrom(seconds, signal);
  }

  close(reason?: unknown): void {
    this.closing.abort(reason);
    this.decoding?.stop();
  }

  private readonly warn: Warn = (warning) => {
    if (!this.closing.signal.aborted) this.settings.onWarning(warning);
  };

  private async open(): Promise<void> {
    const { queued, settings } = this;
    const { signal } = this.closing;
    const { bufferSeconds, replayGain, wantsPictures } = settings;
    const wantsTitles = settings.wantsTitles();
    try {
      const opening = openItem(queued, {
        bufferSeconds,
        endSeconds: this.endSeconds + MARGIN_SECONDS,
        tags: replayGain || wantsTitles ? { pictures: wantsPictures } : undefined,
        onMetadata: queued.options.onMetadata || wantsTitles ? (title) => this.noteTitle(title) : undefined,
        onWarning: this.warn,
        signal,
      });
      const [item] = await Promise.all([opening, settings.openOutput()]);
      signal.throwIfAborted();
      this.item = item;
      const tags = item.tags.then((found) => this.noteTags(found));
      this.level = Promise.resolve(replayGain && tags).then(
        () => new Level(queued.options.gain ?? 1, this.tags?.replayGain, replayGain),
      );
      this.decodeFrom(this.startSeconds);
      await this.decoding?.ready;
      signal.throwIfAborted();
      warnIfNoWorkers(this.warn);
    } catch (thrown) {
      if (signal.aborted) throw signal.reason;
      this.openFailure = toDecantError(thrown, 'UNKNOWN', 'Loading failed');
      this.item = undefined;
      this.close();
      throw this.openFailure;
    } finally {
      this.isOpening = false;
      settings.onChange();
    }
  }

  private noteTitle(title: StreamMetadata): void {
    const others = this.titles.filter(({ time }) => time !== title.time).slice(1 - MAX_TITLES);
    this.titles = [...others, title].sort((a, b) => a.time - b.time);
    this.queued.options.onMetadata?.(title);
  }

  private noteTags(tags: Metadata | undefined): void {
    this.tags = tags;
    const { title, artist, album } = tags ?? {};
    const text = { ...(title && { title }), ...(artist && { artist }), ...(album && { album }) };
    if (Object.keys(text).length > 0 && !this.titleAt(0)) this.titles.unshift({ time: 0, ...text });
    this.settings.onChange();
  }
}
