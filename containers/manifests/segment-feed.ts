// The segments that one reader needs next: which they are as playlists and bitrates change, and their bytes.
import { DecantError } from '../../codec-core/errors.js';
import { statusOf } from '../sources/http-client.js';
import { chooseVariant } from './adaptation.js';
import type { InitData } from './init-data.js';
import { endOf, indexAfter, indexAt, type Playlist, type Segment, type Variant } from './manifest.js';
import type { SegmentStore } from './segment-store.js';

/** How much is fetched before it is asked for. */
const AHEAD = { segments: 3, bytes: 32 * 2 ** 20 };
/** A new bitrate's decoder is fed this much of what has been heard already, which is any codec's pre-roll. */
export const LEAD_IN_SECONDS = 1;
/** Whatever a manifest asks for. */
const RELOAD_MS = { min: 100, max: 30_000 };

/** Where a reader takes its segments from. Its feeds keep it up to date. */
export interface Tuning {
  variant: Variant;
  playlist: Playlist;
}

export interface FeedOptions {
  readonly store: SegmentStore;
  readonly initData: InitData;
  /** Those that it may change between. */
  readonly variants: readonly Variant[];
}

interface Choice {
  readonly segment: Segment;
  readonly variant: Variant;
  readonly isLive: boolean;
  readonly endsPeriod: boolean;
  /** It is the first of another bitrate, and begins before the last one ended. */
  readonly overlaps: boolean;
  /** How much left a live playlist, just before it, without having been fetched. */
  readonly missedSeconds: number;
}

export interface Delivery extends Choice {
  /** Undefined for a segment that is lost, or is a gap. */
  readonly bytes?: Uint8Array;
  readonly init?: Uint8Array | undefined;
  /** Why it is lost. */
  readonly loss?: string;
}

function delay(durationMs: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => {
      signal.removeEventListener('abort', abort);
      resolve();
    }, durationMs);
    signal.addEventListener('abort', abort, { once: true });
  });
}

/** Goes forward from one segment. A seek makes another. */
export class SegmentFeed {
  private readonly queue: Promise<Delivery | undefined>[] = [];
  private readonly closing = new AbortController();
  /** What the next choice waits for. */
  private turn: Promise<unknown> = Promise.resolve();
  private chosen: Segment | undefined;
  /** Since the last change of bitrate. */
  private variantSegmentCount = 0;
  private taken: Delivery | undefined;
  private readonly unusable = new Set<Variant>();

  /** `firstIndex` counts in the playlist as it is now. */
  constructor(
    private readonly tuning: Tuning,
    private readonly firstIndex: number,
    private readonly options: FeedOptions,
  ) {}

  /** The next segment, without moving on; undefined at the end. In a live stream it waits for one. */
  async peek(): Promise<Delivery | undefined> {
    if (this.queue.length === 0) this.enqueue();
    const delivery = await this.queue[0];
    this.closing.signal.throwIfAborted();
    return delivery;
  }

  async take(): Promise<Delivery | undefined> {
    const delivery = await this.peek();
    if (delivery) {
      this.queue.shift();
      this.taken = delivery;
    }
    return delivery;
  }

  /** Begins to fetch the next few segments, of those that are stated to begin before `endSeconds`. */
  fetchAhead(endSeconds: number): void {
    const { taken, queue } = this;
    if (!taken) return;
    const { segments } = this.tuning.playlist;
    const nextIndex = indexAfter(segments, taken.segment.period, taken.segment.sequence);
    const count = Math.min(AHEAD.segments, AHEAD.bytes / (taken.bytes?.length ?? 1));
    while (
      queue.length < count &&
      (segments[nextIndex + queue.length]?.startSeconds ?? Number.MAX_VALUE) < endSeconds
    ) {
      this.enqueue();
    }
  }

  close(reason?: unknown): void {
    this.closing.abort(reason);
    this.queue.length = 0;
  }

  private enqueue(): void {
    const choice = this.turn.then(() => this.choose());
    const delivery = choice.then((chosen) => chosen && this.fetch(chosen));
    // A failure is met when its turn comes.
    delivery.catch(() => {});
    // Downloads side by side would each measure only a part of the throughput.
    this.turn = this.options.variants.length > 1 ? delivery : choice;
    this.queue.push(delivery);
  }

  private async choose(): Promise<Choice | undefined> {
    const { tuning, chosen: last } = this;
    const { signal } = this.closing;
    signal.throwIfAborted();
    const nextIndex = (): number =>
      last ? indexAfter(tuning.playlist.segments, last.period, last.sequence) : this.firstIndex;
    while (nextIndex() >= tuning.playlist.segments.length) {
      if (tuning.playlist.kind === 'complete') return undefined;
      const waitMs = tuning.playlist.staleAtMs - performance.now();
      await delay(Math.min(Math.max(waitMs, RELOAD_MS.min), RELOAD_MS.max), signal);
      await retune(tuning, tuning.variant, this.options.initData, signal);
    }
    const overlaps = last !== undefined && (await this.adapt(last));
    const { segments, kind } = tuning.playlist;
    const index = last && overlaps ? indexAt(segments, endOf(last) - LEAD_IN_SECONDS) : nextIndex();
    const [segment, next] = [segments[index], segments.at(index + 1)];
    const missedSeconds = last && index === 0 ? segment.startSeconds - endOf(last) : 0;
    this.chosen = segment;
    this.variantSegmentCount = overlaps ? 1 : this.variantSegmentCount + 1;
    return {
      segment,
      variant: tuning.variant,
      isLive: kind !== 'complete' || (this.taken?.isLive ?? false),
      endsPeriod: next ? next.period !== segment.period : kind === 'complete',
      overlaps,
      missedSeconds: missedSeconds > segment.seconds / 2 ? missedSeconds : 0,
    };
  }

  /** Changes to the bitrate that suits the throughput, and returns whether that is another. */
  private async adapt(last: Segment): Promise<boolean> {
    const { tuning, options } = this;
    const usable = options.variants.filter((variant) => !this.unusable.has(variant));
    const variant =
      usable.length > 1
        ? chooseVariant(usable, tuning.variant, this.variantSegmentCount, options.store.throughput)
        : tuning.variant;
    if (variant === tuning.variant) return false;
    const trial = { ...tuning };
    try {
      await retune(trial, variant, options.initData, this.closing.signal);
    } catch (error) {
      if (!(error instanceof DecantError) || this.closing.signal.aborted) throw error;
      // The audio goes on as it is.
      this.unusable.add(variant);
      return false;
    }
    const { segments } = trial.playlist;
    const leadIn = segments.at(indexAt(segments, endOf(last) - LEAD_IN_SECONDS));
    const covers = leadIn && leadIn.startSeconds < endOf(last) && endOf(segments[segments.length - 1]) > endOf(last);
    if (!covers || leadIn.period !== last.period) return false;
    Object.assign(tuning, trial);
    return true;
  }

  private async fetch(choice: Choice): Promise<Delivery | undefined> {
    const { segment } = choice;
    const { store } = this.options;
    const { signal } = this.closing;
    if (segment.isGap) return choice;
    try {
      const [init, bytes] = await Promise.all([
        segment.init && store.init(segment.init, signal),
        store.segment(segment, signal),
      ]);
      return { ...choice, init, bytes };
    } catch (error) {
      if (!(error instanceof DecantError) || signal.aborted) throw error;
      const isAbsent = statusOf(error) === 404 || (error.cause as { code?: string } | undefined)?.code === 'ENOENT';
      if (isAbsent && segment.mayBeAbsent) return { ...choice, segment: { ...segment, seconds: 0 } };
      // A live stream does not wait, but a recording can be tried again, so its reader should know.
      const isLost = error.code === 'INPUT_DATA_ERROR' || (error.code === 'IO' && choice.isLive);
      if (!isLost) throw error;
      return { ...choice, loss: error.message };
    }
  }
}

/** Loads a variant's playlist as it is now. */
export async function retune(tuning: Tuning, variant: Variant, initData: InitData, signal: AbortSignal): Promise<void> {
  const playlist = await variant.load(signal, tuning.playlist);
  signal.throwIfAborted();
  initData.add(playlist.protectionSystems);
  Object.assign(tuning, { variant, playlist });
}
