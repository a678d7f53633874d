import { DecantError, toDecantError } from '../../codec-core/errors.js';
import type { StreamMetadata } from '../files/titles.js';
import { Deck, type DeckSettings } from './deck.js';
import { Feed, type Tempo } from './feed.js';
import type { Planes } from './messages.js';
import type { QueueItem } from './options.js';
import type { Renderer } from './renderer.js';
import { SPLICE_DELAY_SECONDS, Splice } from './splice.js';
import { type Leg, type Place, TimeMap } from './time-map.js';

/** An item is opened this long before it is heard, or `bufferSeconds` if that is more. */
const MIN_OPEN_AHEAD_SECONDS = 10;
/** Each holds a connection and a decoder. */
const MAX_ITEMS_OPEN_AHEAD = 3;

/** `previous` passes over them, or it would bounce back from each. */
const unopenable = new WeakSet<QueueItem>();

/** Its calls may call the playback, and close it. */
interface PlaybackListener {
  onTrackChange(): void;
  onTitle(title: StreamMetadata): void;
  /** Playing has passed over the rest of an item. */
  onItemFailure(error: DecantError, index: number): void;
  /** Playing cannot go on. */
  onFailure(error: DecantError): void;
}

export interface PlaybackSettings extends DeckSettings, PlaybackListener {
  /** It may grow, which `noteNewItem` is then told. */
  readonly queue: readonly QueueItem[];
  readonly tempo: () => Tempo;
}

/** Plays a queue from one of its items on: keeps the renderer fed, and follows what is heard. */
export class Playback {
  /** The item that is heard, and those after it that have been opened. */
  private readonly decks: Deck[] = [];
  private map!: TimeMap;
  private feed!: Feed;
  private feeding = new AbortController();
  private splice: Splice | undefined;
  /** The tempo or the queue has changed while a splice was being made. */
  private isSpliceStale = false;
  /** The feed has written all there is. */
  private isFed = false;
  private announced: { readonly deck: Deck; title?: string } | undefined;
  private readonly reportedFailures = new WeakSet<Deck>();
  /** Set once it is closed. */
  private finalSeconds: number | undefined;

  constructor(
    index: number,
    startSeconds: number | undefined,
    private readonly renderer: Renderer,
    private readonly settings: PlaybackSettings,
  ) {
    this.jumpTo(this.openDeck(index, startSeconds).startSeconds, false);
  }

  get deck(): Deck {
    return this.decks[0];
  }

  /** That of the last item before this one that has not been found to fail; -1 if there is none. */
  get indexBefore(): number {
    return this.settings.queue.findLastIndex((item, index) => index < this.deck.index && !unopenable.has(item));
  }

  /** The one that is being decoded. */
  get headDeck(): Deck {
    return this.feed.deck;
  }

  get currentTime(): number {
    const { deck, renderer } = this;
    if (this.finalSeconds !== undefined) return this.finalSeconds;
    if (renderer.status === 'ended' && !deck.failure && deck.duration !== null)
      return Math.min(deck.duration, deck.endSeconds);
    const place = this.map.placeAt(renderer.position);
    const seconds = place.deck === deck ? Math.round(place.mediaFrame) / renderer.shape.sampleRate : deck.startSeconds;
    return Math.min(Math.max(seconds, 0), deck.maxSeconds);
  }

  /** Moves to a frame at once. A refused seek changes nothing. */
  seek(wantedSeconds: number): void {
    const { deck } = this;
    const seconds = Math.min(wantedSeconds, deck.maxSeconds);
    // In an unseekable item the decoder runs on, and the feed passes over what lies between.
    if (deck.item?.demuxer.seekable) deck.decodeFrom(seconds);
    else if (seconds < this.currentTime - 0.5 / this.renderer.shape.sampleRate) {
      throw new DecantError('IO', 'This source cannot seek backwards; pass a Blob, or a URL with range requests');
    }
    this.jumpTo(seconds, seconds > 0);
  }

  /** There must be a next item. */
  skipItem(): void {
    const next = this.deckAfter(this.deck) as Deck;
    this.decks.shift()?.close();
    this.jumpTo(next.startSeconds, false);
    this.follow();
  }

  noteNewItem(): void {
    if (this.feed.hasEnded) this.feedAgain();
    this.openAhead();
  }

  /** Makes the audio that is queued anew, without a break. */
  feedAgain(delaySeconds = SPLICE_DELAY_SECONDS): void {
    const { renderer } = this;
    if (this.finalSeconds !== undefined || renderer.status === 'ended') return;
    // A slider would otherwise keep any splice from being finished.
    this.isSpliceStale = this.splice !== undefined;
    if (this.splice) return;
    const isUnheard = renderer.position === 0 && (renderer.isPaused || renderer.writePosition === 0);
    const splice = isUnheard ? undefined : new Splice(renderer, delaySeconds);
    const place = this.map.placeAt(splice?.position ?? 0);
    if (splice) renderer.reopen();
    else if (renderer.writePosition > 0 || this.isFed) renderer.restart(place.mediaFrame > 0);
    this.startFeed(place, splice);
  }

  /** Catches up with the renderer, one step and one call of the listener at a time. */
  follow(): void {
    while (this.finalSeconds === undefined && this.step());
    if (this.finalSeconds !== undefined) return;
    this.map.forgetBefore(this.renderer.position);
    this.deck.follow(this.currentTime);
    this.openAhead();
    this.settings.onChange();
  }

  /** What it shows stays as it is. */
  close(reason?: unknown): void {
    this.finalSeconds ??= this.currentTime;
    this.feeding.abort();
    for (const deck of this.decks) deck.close(reason);
  }

  private step(): boolean {
    const { deck, decks, renderer, settings } = this;
    const isLeft = decks.indexOf(this.map.placeAt(renderer.position).deck) > 0;
    const hasNothingToPlay = settings.queue.length === 1 && !deck.isOpening && !deck.item;
    const isOver = hasNothingToPlay || (this.isFed && (renderer.status === 'ended' || renderer.writePosition === 0));
    const failed = (isOver ? decks : isLeft ? [deck] : []).find(
      (each) => each.failure && !this.reportedFailures.has(each),
    );
    const title = deck.titleAt(this.currentTime);
    const titleText = title && JSON.stringify({ ...title, time: 0 });
    if (deck.item && !deck.isOpening && this.announced?.deck !== deck) {
      this.announced = { deck };
      unopenable.delete(settings.queue[deck.index]);
      settings.onTrackChange();
    } else if (title && this.announced?.deck === deck && this.announced.title !== titleText) {
      this.announced.title = titleText;
      settings.onTitle(title);
    } else if (failed?.failure) {
      this.reportedFailures.add(failed);
      if (!failed.item) unopenable.add(settings.queue[failed.index]);
      if (settings.queue.length === 1) settings.onFailure(failed.failure);
      else settings.onItemFailure(failed.failure, failed.index);
    } else if (isLeft) decks.shift()?.close();
    else return false;
    return true;
  }

  private openDeck(index: number, startSeconds?: number): Deck {
    const settings = { ...this.settings, onChange: () => this.follow() };
    const deck = new Deck(index, this.settings.queue[index], settings, startSeconds);
    this.decks.push(deck);
    return deck;
  }

  private deckAfter({ index }: Deck): Deck | undefined {
    if (index + 1 >= this.settings.queue.length) return undefined;
    return this.decks.find((deck) => deck.index > index) ?? this.openDeck(index + 1);
  }

  /** Opens the next item once all before it are open, and soon over. */
  private openAhead(): void {
    const { decks, settings } = this;
    const last = decks[decks.length - 1];
    if (last.index >= this.feed.deck.index + MAX_ITEMS_OPEN_AHEAD) return;
    const leftSeconds = decks.reduce(
      (sum, deck) => sum + deck.secondsAfter(deck === this.deck ? this.currentTime : deck.startSeconds),
      0,
    );
    if (leftSeconds < Math.max(settings.bufferSeconds, MIN_OPEN_AHEAD_SECONDS * settings.tempo().speed))
      this.deckAfter(last);
  }

  /** Drops what is queued, and goes on from a time in the first deck. */
  private jumpTo(seconds: number, fadesIn: boolean): void {
    const place = {
      deck: this.deck,
      mediaFrame: Math.round(seconds * this.renderer.shape.sampleRate),
      offsetSeconds: 0,
    };
    this.map = new TimeMap({ ...place, speed: 0 });
    this.isSpliceStale = false;
    this.renderer.restart(fadesIn);
    this.deck.follow(seconds);
    this.startFeed(place, undefined);
  }

  private startFeed(place: Place, splice: Splice | undefined): void {
    const { renderer } = this;
    this.feeding.abort();
    this.feeding = new AbortController();
    const { signal } = this.feeding;
    this.splice = splice;
    this.isFed = false;
    const write = (planes: Planes, leg: Leg): Promise<void> => this.write(planes, leg, signal);
    const host = { shape: renderer.shape, deckAfter: (deck: Deck) => this.deckAfter(deck), write };
    this.feed = new Feed(place, this.settings.tempo(), host, signal);
    this.feed
      .run()
      .then(() => {
        if (!signal.aborted) this.finishSplice();
        if (signal.aborted) return;
        this.isFed = true;
        renderer.end();
        this.follow();
      })
      .catch((thrown: unknown) => {
        if (!signal.aborted) this.settings.onFailure(toDecantError(thrown, 'UNKNOWN', 'Playing failed'));
      });
  }

  private async write(planes: Planes, leg: Leg, signal: AbortSignal): Promise<void> {
    const { renderer, splice } = this;
    signal.throwIfAborted();
    if (splice) {
      splice.add(planes, leg);
      if (splice.hasEnough) this.finishSplice();
      return;
    }
    await renderer.untilRoom(signal);
    signal.throwIfAborted();
    const isFirst = renderer.writePosition === 0;
    this.map.set(renderer.writePosition, leg);
    renderer.write(planes);
    // Items before it may have failed, and while paused no report would tell.
    if (isFirst) this.follow();
  }

  private finishSplice(): void {
    const { splice } = this;
    if (!splice) return;
    const { isLate, delaySeconds } = splice;
    this.splice = undefined;
    if (!isLate) splice.commit(this.map);
    if (isLate || this.isSpliceStale) this.feedAgain(isLate ? 2 * delaySeconds : undefined);
  }
}
