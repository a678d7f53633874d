import { layoutOrDefault } from '../../codec-core/channel-layout.js';
import { type CodecDescription, preRollOf } from '../../codec-core/codecs/descriptor.js';
import { invalidValue, lazyModule } from '../../codec-core/errors.js';
import { type AudioShape, type SampleFormat, type StreamFormat, shapeOf } from '../../codec-core/format.js';
import { type OutputSettings, outputShapeOf } from '../../codec-core/host.js';
import { type PcmBatch, type PcmPiece, type ShapeChange, unpackPieces } from '../../codec-core/pcm-batch.js';
import { resamplerReachSeconds } from '../../codec-core/resampling.js';
import type { Track, Warning } from '../../containers/container.js';
import { callerSlices } from '../../workers/calling-thread.js';
import { pool } from '../../workers/pool.js';
import { chooseDecoder } from '../decoders.js';
import { examineFirstPackets } from '../files/first-packets.js';
import { type Input, pickTrack, type Source, withInput } from '../files/input.js';
import type { TrackReader } from '../files/track-reader.js';
import { Turn } from '../files/turn.js';
import { Dispatcher } from '../lanes/dispatcher.js';
import { hostsFor, isSupplied } from '../lanes/hosts.js';
import { JobPlanner, SEGMENT_SAMPLES } from '../lanes/job-planner.js';
import { KeyGate } from '../lanes/key-gate.js';
import { Lanes } from '../lanes/lanes.js';
import { type DecodeOptions, sessionOf } from '../options.js';
import { warnOfUnknownOptions } from '../unknown-options.js';
import type { ContainerTimeline } from './container-timeline.js';
import { DamageWatch } from './damage-watch.js';

const trackSecondsOf = ({ frameCount, description }: Track): number | undefined =>
  frameCount === undefined ? undefined : frameCount / description.format.sampleRate;

/** How much of the audio lies in the range, if that is known. */
function secondsInRange(
  lengthSeconds: number | undefined,
  { start = 0, end = Infinity }: DecodeOptions,
): number | undefined {
  if (lengthSeconds === undefined) return end === Infinity ? undefined : end - start;
  return Math.max(Math.min(lengthSeconds, end) - start, 0);
}

const conversionOf = ({
  pickChannels,
  sampleRate,
  channelCount,
}: DecodeOptions): Omit<OutputSettings, 'sampleFormat'> => ({
  pickChannels: pickChannels && [...pickChannels],
  sampleRate,
  channelCount,
});

function checkPicks({ channelCount }: StreamFormat, picks: readonly number[] = []): void {
  const missing = picks.find((channel) => channel >= channelCount);
  if (missing === undefined) return;
  throw invalidValue(`There is no channel ${missing} to pick: the channels are numbered from 0 to ${channelCount - 1}`);
}

/** Where positions are only guessed from rounded time stamps, a track is decoded from its start and its frames counted. */
const hasExactPositions = ({ description, protection }: Track): boolean =>
  !(protection && description.descriptor.encryptionHidesPositions);
const MAX_GUESS_ERROR_SECONDS = 1;

/** Opens as many decoders as the stream's codec allows and its length is worth. */
async function openLanes(
  track: Track,
  options: DecodeOptions,
  keyGate: KeyGate,
  isCallerIdle: boolean,
): Promise<Lanes> {
  const { description } = track;
  const decoder = chooseDecoder(description, options.decoder);
  const { sampleRate, channelCount } = description.format;
  const sampleCount = (secondsInRange(trackSecondsOf(track), options) ?? Infinity) * sampleRate * channelCount;
  // Each splice of stretched audio depends on the one before.
  const isSplittable = preRollOf(description).converges && hasExactPositions(track) && (options.speed ?? 1) === 1;
  const hosts = hostsFor({ description, decoder, sampleCount, isSplittable, threads: options.threads, isCallerIdle });
  const lanes = new Lanes(hosts, keyGate, options, isSplittable && !isSupplied(decoder) && hosts.includes(pool));
  const sureCount = sampleCount === Infinity ? 1 : Math.min(lanes.count, Math.ceil(sampleCount / SEGMENT_SAMPLES));
  for (let laneIndex = 0; laneIndex < sureCount; laneIndex++) {
    lanes.open(laneIndex, description);
    // Starting a worker takes some milliseconds.
    if (callerSlices.isOver) await callerSlices.next();
  }
  return lanes;
}

/** One pass over one track, from bytes to PCM. `decode`, `decodeStream` and the command all stand on it. */
export class Extraction {
  /** The shape of the first output. */
  readonly shape: AudioShape;
  private readonly decodedShape: AudioShape;
  private readonly knownShapes = new Set<string>();

  private constructor(
    private readonly input: Input,
    private readonly options: DecodeOptions,
    private readonly reader: TrackReader,
    private readonly lanes: Lanes,
    /** Paused except while a piece is being asked for. Left out if the consumer is prompt. */
    private readonly turn: Turn | undefined,
    /** What the track really begins as. */
    readonly description: CodecDescription,
    private readonly timeline: ContainerTimeline | undefined,
  ) {
    const { format } = description;
    checkPicks(format, options.pickChannels);
    const channelLayout = layoutOrDefault(format.channelLayout, format.channelCount);
    this.decodedShape = shapeOf({ ...format, channelLayout });
    this.shape = outputShapeOf(this.decodedShape, conversionOf(options));
    this.knownShapes.add(describeShape(format));
  }

  /** The caller must go through `pieces`, or `close` it. */
  static open(
    source: Source,
    options: DecodeOptions,
    { isCallerIdle = false, isConsumerPrompt = false } = {},
  ): Promise<Extraction> {
    const turn = new Turn();
    const start = async (input: Input): Promise<Extraction> => {
      warnOfUnknownOptions(options, input.log.warn);
      const track = pickTrack(input, options.track);
      const lanes = await openLanes(track, options, new KeyGate(await sessionOf(options, source), turn), isCallerIdle);
      try {
        const reader = input.openTrack(track);
        const { description, decoderFormat } = await examineFirstPackets(input, reader, lanes);
        lanes.correct(track.description, decoderFormat);
        const timelines =
          options.timeline === 'container' ? await lazyModule(import('./container-timeline.js')) : undefined;
        const timeline = await timelines?.ContainerTimeline.open(input, reader, description.format.sampleRate);
        if (!isConsumerPrompt) turn.pause();
        return new Extraction(
          input,
          options,
          reader,
          lanes,
          isConsumerPrompt ? undefined : turn,
          description,
          timeline,
        );
      } catch (thrown) {
        lanes.close();
        throw thrown;
      }
    };
    return withInput(source, options, start, turn);
  }

  /** For the result. The list grows as decoding goes on. */
  keepWarnings(): Warning[] {
    this.input.log.isRead = true;
    return this.input.log.warnings;
  }

  get inputBytes(): number | undefined {
    return this.input.source.size;
  }

  /** What the file leads one to expect, at the first output's rate. Only decoding tells the truth. */
  get expected(): { readonly frameCount: number; readonly isExact: boolean } | undefined {
    const { lengthSeconds } = this;
    if (lengthSeconds === undefined) return undefined;
    const { start = 0, end = Infinity, speed = 1 } = this.options;
    const { sampleRate } = this.shape;
    const frameCount = Math.round(Math.min(lengthSeconds, end) * sampleRate) - Math.round(start * sampleRate);
    return { frameCount: Math.round(Math.max(frameCount, 0) / speed), isExact: this.reader.track.frameCountIsExact };
  }

  private get lengthSeconds(): number | undefined {
    const seconds = trackSecondsOf(this.reader.track);
    return seconds === undefined ? undefined : seconds + (this.timeline?.addedSeconds ?? 0);
  }

  /** Each piece is valid until the next is asked for. With `keepShape`, all is converted to the first shape. */
  async *pieces(sampleFormat: SampleFormat, keepShape: boolean): AsyncGenerator<PcmPiece> {
    const { signal, onProgress, speed = 1 } = this.options;
    const rangeSeconds = secondsInRange(this.lengthSeconds, this.options);
    const totalSeconds = rangeSeconds === undefined ? undefined : rangeSeconds / speed;
    let seconds = 0;
    this.turn?.resume();
    try {
      for await (const piece of this.decode(sampleFormat, keepShape)) {
        if (callerSlices.isOver) await callerSlices.next();
        signal?.throwIfAborted();
        seconds += piece.frameCount / piece.sampleRate;
        onProgress?.({
          seconds,
          totalSeconds: totalSeconds === undefined ? undefined : Math.max(totalSeconds, seconds),
        });
        this.turn?.pause();
        yield piece;
        this.turn?.resume();
      }
      signal?.throwIfAborted();
      onProgress?.({ seconds, totalSeconds: seconds });
    } catch (thrown) {
      throw signal?.aborted ? signal.reason : thrown;
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    this.lanes.close();
    await this.input.close();
  }

  private async *decode(sampleFormat: SampleFormat, keepShape: boolean): AsyncGenerator<PcmPiece> {
    const { lanes } = this;
    const reader = this.timeline ?? this.reader;
    const { start: startSeconds = 0, end: endSeconds = Infinity, speed = 1 } = this.options;
    const conversion = { ...conversionOf(this.options), ...(keepShape && this.shape) };
    const { sampleRate, pickChannels, channelCount = pickChannels?.length } = conversion;
    const silenceShape = this.timeline && this.decodedShape;
    const output = { sampleFormat, joinPackets: true, ...conversion, startSeconds, endSeconds, speed, silenceShape };
    const reachSeconds = (fromRate: number): number => resamplerReachSeconds(fromRate, sampleRate);
    const packetRange = hasExactPositions(this.reader.track)
      ? { startSeconds, endSeconds }
      : { startSeconds: 0, endSeconds: endSeconds + MAX_GUESS_ERROR_SECONDS };
    if (packetRange.startSeconds > 0) await reader.seek(startSeconds, reachSeconds);

    const isLive = !this.input.source.local;
    const planner = new JobPlanner({
      isSplit: lanes.count > 1,
      isResumable: lanes.isResumable,
      isLive,
      ...packetRange,
      sampleRate,
      channelCount,
      speed,
      reachSeconds,
    });
    const watch = new DamageWatch(this.input.log);
    const dispatcher = new Dispatcher(lanes, planner, output);
    for await (const job of dispatcher.jobs(reader)) {
      let doneCount = 0;
      for await (const batch of lanes.receive(job.laneIndex)) {
        this.input.log.warnIfNoWorkers();
        yield* this.piecesOf(watch.review(job, batch, doneCount), keepShape);
        doneCount = batch.doneCount;
      }
    }
    yield* this.piecesOf(watch.finish(), keepShape);
    dispatcher.throwIfFailed();
    if (startSeconds === 0 && endSeconds === Infinity) watch.checkSomethingDecoded();
    if (!planner.isDone) this.checkStart(startSeconds, reader.reachedSeconds);
  }

  private *piecesOf(batches: Iterable<PcmBatch>, keepShape: boolean): Generator<PcmPiece> {
    for (const batch of batches) {
      // Otherwise the pieces themselves show the change.
      if (keepShape || this.options.pickChannels) for (const change of batch.shapes) this.warnOfChange(change);
      yield* unpackPieces(batch);
    }
  }

  private checkStart(startSeconds: number, lengthSeconds: number): void {
    const { sampleRate } = this.shape;
    if (Math.round(startSeconds * sampleRate) <= Math.round(lengthSeconds * sampleRate)) return;
    throw invalidValue(`start, ${startSeconds} s, is after the end of the audio at ${lengthSeconds.toFixed(3)} s`);
  }

  private warnOfChange(change: ShapeChange): void {
    const name = describeShape(change);
    if (this.knownShapes.has(name)) return;
    this.knownShapes.add(name);
    const time = Math.max(change.seconds, 0);
    const message = `At ${time.toFixed(3)} s the audio changes to ${name}; it is converted to ${describeShape(this.shape)}`;
    this.input.log.warn({ code: 'FORMAT_CHANGED', message, time });
  }
}

function describeShape({ sampleRate, channelCount }: Omit<AudioShape, 'channelLayout'>): string {
  return `${channelCount} ${channelCount === 1 ? 'channel' : 'channels'} at ${sampleRate} Hz`;
}
