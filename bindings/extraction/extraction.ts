import { layoutOrDefault } from '../../codec-core/channel-layout.js';
import { type CodecDescription, preRollOf } from '../../codec-core/codecs/descriptor.js';
import { invalidValue } from '../../codec-core/errors.js';
import type { AudioShape, SampleFormat } from '../../codec-core/format.js';
import type { OutputSettings } from '../../codec-core/host.js';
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
import { DamageWatch } from './damage-watch.js';

/** The seconds of a track that lie in the range, if its length is known. */
function secondsInRange(
  { frameCount, description }: Track,
  { start = 0, end = Infinity }: DecodeOptions,
): number | undefined {
  if (frameCount === undefined) return end === Infinity ? undefined : end - start;
  return Math.max(Math.min(frameCount / description.format.sampleRate, end) - start, 0);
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
  const sampleCount = (secondsInRange(track, options) ?? Infinity) * sampleRate * channelCount;
  const isSplittable = preRollOf(description).converges && hasExactPositions(track);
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
  private readonly knownShapes = new Set<string>();

  private constructor(
    private readonly input: Input,
    private readonly options: DecodeOptions,
    private readonly reader: TrackReader,
    private readonly lanes: Lanes,
    /** Paused except while a piece is being asked for. */
    private readonly turn: Turn,
    /** What the track really begins as. */
    readonly description: CodecDescription,
  ) {
    const { format } = description;
    const { sampleRate = format.sampleRate, channelCount = format.channelCount } = options;
    this.shape = { sampleRate, channelCount, channelLayout: layoutOrDefault(format.channelLayout, channelCount) };
    this.knownShapes.add(describeShape(format));
  }

  /** The caller must go through `pieces`, or `close` it. */
  static open(source: Source, options: DecodeOptions, { isCallerIdle = false } = {}): Promise<Extraction> {
    const turn = new Turn();
    const start = async (input: Input): Promise<Extraction> => {
      const track = pickTrack(input, options.track);
      const lanes = await openLanes(track, options, new KeyGate(await sessionOf(options, source), turn), isCallerIdle);
      try {
        const reader = input.openTrack(track);
        const { description, decoderFormat } = await examineFirstPackets(input, reader, lanes);
        lanes.correct(track.description, decoderFormat);
        turn.pause();
        return new Extraction(input, options, reader, lanes, turn, description);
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
    const { frameCount, frameCountIsExact, description } = this.reader.track;
    if (frameCount === undefined) return undefined;
    const { start = 0, end = Infinity } = this.options;
    const { sampleRate } = this.shape;
    const endFrame = Math.round(Math.min((frameCount * sampleRate) / description.format.sampleRate, end * sampleRate));
    return { frameCount: Math.max(endFrame - Math.round(start * sampleRate), 0), isExact: frameCountIsExact };
  }

  /** Each piece is valid until the next is asked for. With `keepShape`, all is converted to the first shape. */
  async *pieces(sampleFormat: SampleFormat, keepShape: boolean): AsyncGenerator<PcmPiece> {
    const { signal, onProgress } = this.options;
    const totalSeconds = secondsInRange(this.reader.track, this.options);
    let seconds = 0;
    this.turn.resume();
    try {
      for await (const piece of this.decode(sampleFormat, keepShape)) {
        if (callerSlices.isOver) await callerSlices.next();
        signal?.throwIfAborted();
        seconds += piece.frameCount / piece.sampleRate;
        onProgress?.({
          seconds,
          totalSeconds: totalSeconds === undefined ? undefined : Math.max(totalSeconds, seconds),
        });
        this.turn.pause();
        yield piece;
        this.turn.resume();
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
    const { reader, lanes } = this;
    const { start: startSeconds = 0, end: endSeconds = Infinity } = this.options;
    const { sampleRate, channelCount, channelLayout }: Partial<AudioShape> = keepShape ? this.shape : this.options;
    const shape = { sampleRate, channelCount, channelLayout };
    const output: OutputSettings = { sampleFormat, joinPackets: true, ...shape, startSeconds, endSeconds };
    const reachSeconds = (fromRate: number): number => resamplerReachSeconds(fromRate, sampleRate);
    const packetRange = hasExactPositions(reader.track)
      ? { startSeconds, endSeconds }
      : { startSeconds: 0, endSeconds: endSeconds + MAX_GUESS_ERROR_SECONDS };
    if (packetRange.startSeconds > 0) await reader.seek(startSeconds, reachSeconds);

    const isLive = !this.input.source.local;
    const planner = new JobPlanner({
      isSplit: lanes.count > 1,
      isResumable: lanes.isResumable,
      isLive,
      ...packetRange,
      ...shape,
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
      if (keepShape) for (const change of batch.shapes) this.warnOfChange(change);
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
