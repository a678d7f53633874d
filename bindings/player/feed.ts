// Makes one signal of the items' PCM, in the context's format and at the player's speed. A second codec does the work, so
// that its resampler and its stretcher run on across items, whose own codecs come and go with their keys and failures.
import { type AudioShape, sameShape, shapeOf } from '../../codec-core/format.js';
import { LIMITS } from '../../codec-core/limits.js';
import { resamplerReachSeconds } from '../../codec-core/resampling.js';
import { BufferFlags, type InputBuffer } from '../../codec-core/state-machine/types.js';
import { AudioCodec } from '../audio-codec.js';
import { Condition } from './condition.js';
import { type Deck, MARGIN_SECONDS } from './deck.js';
import type { Block } from './decoding.js';
import type { Planes } from './messages.js';
import type { Leg, Place } from './time-map.js';

const SAMPLE_BYTES = Float32Array.BYTES_PER_ELEMENT;
const INPUT_BYTES = 256 * 1024;
/** How much output may be owed. It is more than the stretcher holds back at the lowest speed. */
const OWED_SECONDS = 0.5;
/** The most that is written at once, and so the most by which the lead passes its bound. */
const WRITE_SECONDS = 0.04;

export interface Tempo {
  readonly speed: number;
  readonly preservesPitch: boolean;
}

export interface FeedHost {
  /** That of the output. */
  readonly shape: AudioShape;
  /** Undefined after the last. */
  deckAfter(deck: Deck): Deck | undefined;
  /** Resolves once the frames have been taken, which may mean waiting for room. */
  write(planes: Planes, leg: Leg): Promise<void>;
}

/** What becomes of the output that has one tag. */
interface Share {
  readonly tag: number;
  readonly leg: Leg;
  /** These come from audio that is fed only for the resampler's sake. */
  skipFrames: number;
  maxFrames: number;
  doneFrames: number;
}

/** The shape of an input, and where in the signal it ends. */
interface Fed {
  readonly shape: AudioShape;
  readonly position: number;
}

/** One pass over the queue at one tempo, from a place on. */
export class Feed {
  /** It has found no further item, and will not look again. */
  hasEnded = false;
  /** The one that is being read. */
  deck: Deck;
  private readonly codec = AudioCodec.createByMime('audio/raw');
  private readonly shares: Share[] = [];
  private tagCount = 0;
  private last: Fed | undefined;
  private owedFrames = 0;
  private readonly changed = new Condition();

  constructor(
    private readonly from: Place,
    private readonly tempo: Tempo,
    private readonly host: FeedHost,
    private readonly signal: AbortSignal,
  ) {
    this.deck = from.deck;
  }

  /** Resolves once all has been written. */
  async run(): Promise<void> {
    const stop = (): void => void this.codec.destroy();
    this.signal.addEventListener('abort', stop);
    try {
      await Promise.all([this.pushQueue(), this.takeOutput()]);
    } finally {
      this.signal.removeEventListener('abort', stop);
      stop();
    }
  }

  /** Without the pitch kept, the audio is passed off as having another rate. */
  private fedRate(sampleRate: number): number {
    const { speed, preservesPitch } = this.tempo;
    return preservesPitch ? sampleRate : Math.min(Math.ceil(sampleRate * speed), LIMITS.sampleRate);
  }

  private reachSeconds(sampleRate: number): number {
    const fedRate = this.fedRate(sampleRate);
    return (resamplerReachSeconds(fedRate, this.host.shape.sampleRate) * fedRate) / sampleRate;
  }

  private async pushQueue(): Promise<void> {
    let from: Place | undefined = this.from;
    let share: Share | undefined;
    for (let deck: Deck | undefined = this.deck; deck; deck = this.host.deckAfter(deck), from = undefined) {
      if (deck !== this.deck) this.deck.decoding?.stop();
      this.deck = deck;
      share = await this.pushDeck(deck, from);
    }
    this.hasEnded = true;
    if (share && this.deck.failure) this.dropUnfinishedFrames(share);
    else if (share && this.deck.endSeconds < Infinity) await this.pushPastEnd(share);
    if (this.last) await this.push((buffer) => Object.assign(buffer.attr, { flags: BufferFlags.EOS }));
    this.changed.notify();
  }

  /** From the item's start, or from a place with some audio before it. Returns its share, if it has any audio. */
  private async pushDeck(deck: Deck, from: Place | undefined): Promise<Share | undefined> {
    await deck.opened.catch(() => {});
    const startSeconds = from ? from.mediaFrame / this.host.shape.sampleRate : deck.startSeconds;
    let share: Share | undefined;
    for await (const block of deck.blocksFrom(startSeconds - MARGIN_SECONDS, this.signal)) {
      const { position, frameCount, sampleRate } = block;
      const firstSeconds = startSeconds - (from ? this.reachSeconds(sampleRate) : 0);
      const start = Math.max(position, Math.round(firstSeconds * sampleRate));
      const end = Math.min(position + frameCount, Math.round(deck.endSeconds * sampleRate));
      if (start < end) {
        share ??= this.beginShare(deck, block, start, from);
        await this.pushFrames(block, start, end, share);
      }
      if (end < position + frameCount) break;
    }
    return share;
  }

  /** The resampler would make the last frames before a failure from audio that it has not been given. */
  private dropUnfinishedFrames(share: Share): void {
    const { shape, position } = this.last as Fed;
    const { mediaFrame, offsetSeconds, speed } = share.leg;
    const endSeconds = position / shape.sampleRate - offsetSeconds - this.reachSeconds(shape.sampleRate);
    share.maxFrames = Math.round((endSeconds * this.host.shape.sampleRate - mediaFrame) / speed);
  }

  /** The last frames of a range are resampled with the audio after it, as `decode` does. */
  private async pushPastEnd(share: Share): Promise<void> {
    const { deck, mediaFrame, speed } = share.leg;
    share.maxFrames = Math.round((Math.round(deck.endSeconds * this.host.shape.sampleRate) - mediaFrame) / speed);
    for await (const block of deck.blocksFrom(deck.endSeconds, this.signal)) {
      const { position, frameCount, sampleRate } = block;
      const start = Math.max(position, Math.round(deck.endSeconds * sampleRate));
      const end = Math.min(
        position + frameCount,
        Math.round((deck.endSeconds + this.reachSeconds(sampleRate)) * sampleRate),
      );
      await this.pushFrames(block, start, end, share);
      if (end < position + frameCount) break;
    }
  }

  private beginShare(deck: Deck, block: Block, start: number, from: Place | undefined): Share {
    const { sampleRate } = block;
    const { last, tempo, host } = this;
    const outputRate = host.shape.sampleRate;
    const pitch = this.fedRate(sampleRate) / sampleRate;
    const joinsSignal = last !== undefined && sameShape(last.shape, block);
    const offsetSeconds = from?.offsetSeconds ?? (joinsSignal ? (last.position - start) / sampleRate : 0);
    const firstOutput = Math.round(
      ((start + Math.round(offsetSeconds * sampleRate)) * outputRate) / this.fedRate(sampleRate),
    );
    const mediaFrame = from?.mediaFrame ?? firstOutput * pitch - offsetSeconds * outputRate;
    const skipFrames = Math.max(Math.round((mediaFrame + offsetSeconds * outputRate) / pitch) - firstOutput, 0);
    const leg = { deck, mediaFrame, offsetSeconds, speed: tempo.preservesPitch ? tempo.speed : pitch };
    const share = { tag: this.tagCount++, leg, skipFrames, maxFrames: Infinity, doneFrames: 0 };
    this.shares.push(share);
    return share;
  }

  private async pushFrames(block: Block, start: number, end: number, { tag, leg }: Share): Promise<void> {
    const { sampleRate, channelCount, samples } = block;
    const outputRate = this.host.shape.sampleRate;
    const format = { ...shapeOf(block), sampleRate: this.fedRate(sampleRate), pcmEncoding: 'f32le' } as const;
    const maxOwedFrames = (OWED_SECONDS + (2 * this.reachSeconds(sampleRate)) / leg.speed) * outputRate;
    const maxFrames = Math.floor(INPUT_BYTES / SAMPLE_BYTES / channelCount);
    for (let first = start; first < end; first += maxFrames) {
      await this.changed.until(() => this.owedFrames < maxOwedFrames, this.signal);
      if (this.codec.state === 'initialized') await this.startCodec(format);
      const frameCount = Math.min(end - first, maxFrames);
      const position = first + Math.round(leg.offsetSeconds * sampleRate);
      const part = samples.subarray((first - block.position) * channelCount).subarray(0, frameCount * channelCount);
      await this.push((buffer) => {
        buffer.data.set(new Uint8Array(part.buffer, part.byteOffset, part.byteLength));
        buffer.attr = { pts: (position * 1e6) / format.sampleRate, offset: 0, size: part.byteLength, flags: 0 };
        buffer.format = this.last && !sameShape(this.last.shape, block) ? format : undefined;
        buffer.tag = tag;
      });
      this.last = { shape: block, position: position + frameCount };
      this.owedFrames += (frameCount * outputRate) / sampleRate / leg.speed;
    }
  }

  private async startCodec(format: AudioShape): Promise<void> {
    const { sampleRate: outputSampleRate, channelCount: outputChannelCount } = this.host.shape;
    const speed = this.tempo.preservesPitch ? this.tempo.speed : 1;
    const output = { outputSampleRate, outputChannelCount, speed, sampleFormat: 'f32-planar' } as const;
    this.codec.configure({ ...format, ...output, maxInputSize: INPUT_BYTES, syncMode: true });
    await this.codec.start();
    this.changed.notify();
  }

  private async push(fill: (buffer: InputBuffer) => void): Promise<void> {
    const index = (await this.codec.queryInputBuffer()) as number;
    fill(this.codec.getInputBuffer(index));
    this.codec.pushInputBuffer(index);
  }

  private async takeOutput(): Promise<void> {
    const { codec, shares } = this;
    await this.changed.until(() => codec.state !== 'initialized' || this.hasEnded, this.signal);
    // With no audio at all, the codec has not been started.
    while (codec.state !== 'initialized' && codec.state !== 'end-of-stream') {
      const index = (await codec.queryOutputBuffer()) as number;
      const { data, tag = 0 } = codec.getOutputBuffer(index);
      while (shares[0].tag < tag) shares.shift();
      await this.write(new Float32Array(data.buffer, data.byteOffset, data.length / SAMPLE_BYTES), shares[0]);
      codec.freeOutputBuffer(index);
    }
  }

  private async write(samples: Float32Array, share: Share): Promise<void> {
    const { sampleRate, channelCount: length } = this.host.shape;
    const frameCount = samples.length / length;
    let start = Math.min(share.skipFrames, frameCount);
    share.skipFrames -= start;
    while (start < frameCount && share.doneFrames < share.maxFrames) {
      const count = Math.min(
        frameCount - start,
        Math.ceil(WRITE_SECONDS * sampleRate),
        share.maxFrames - share.doneFrames,
      );
      const planes = Array.from({ length }, (_, channel) =>
        samples.slice(channel * frameCount + start, channel * frameCount + start + count),
      );
      await this.host.write(planes, share.leg);
      start += count;
      share.doneFrames += count;
    }
    this.owedFrames -= frameCount;
    this.changed.notify();
  }
}
