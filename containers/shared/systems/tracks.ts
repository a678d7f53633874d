import { describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import type { FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import { unsupported } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { type ContainerOptions, SAMPLE_AES, type Track } from '../../container.js';
import { clockDifference } from '../framing/carrier.js';
import { FrameReader } from '../framing/frame-reader.js';
import type { FrameLocator } from '../framing/landing.js';
import { SeekIndex } from '../framing/seek-index.js';
import { MAX_LEAD_SECONDS } from '../time-zero.js';
import { CarriedSource, Restarts, type Resume } from './carried-source.js';
import type { StreamSink } from './coding.js';
import type { StreamOpening } from './opening.js';
import { earliestOf, type ProgramStart } from './program-start.js';
import { StampLocator } from './stamp-locator.js';

/** The last timestamps are looked for in this much of the end of a file. */
const TAIL_BYTES = 256 * 1024;

/** What a survey of a file's start found of one audio stream. */
export interface SurveyedStream {
  readonly language?: string;
  readonly isSampleAes?: boolean;
  readonly opening?: StreamOpening;
  /** The streams of one program share it. */
  readonly program: ProgramStart;
  /** Set for a stream that cannot be decoded. */
  readonly foreignCodec?: string;
  /** Where the bytes that `opening` saw begin, counted from the start of the survey, and how to unpack them. */
  readonly byteOffset: number;
  readonly resume: Resume;
  /** Unpacks the stream from the last bytes of the file. */
  unpackTail(tail: Uint8Array, sink: StreamSink): void;
}

/** `reader` stands where the survey began. */
export async function tracksOf(
  streams: readonly SurveyedStream[],
  reader: ByteReader,
  options: ContainerOptions,
): Promise<Track[]> {
  const firstOffset = reader.position;
  const tail = await readTail(reader);
  return streams.map((stream): Track => {
    const { language, opening, foreignCodec, byteOffset, resume } = stream;
    const start = foreignCodec ? undefined : opening?.start;
    const description = start?.format.description ?? describeUnsupported(foreignCodec ?? 'unknown');
    const index = reader.seekable ? new SeekIndex() : undefined;
    const restarts = new Restarts({ fileOffset: firstOffset + byteOffset, resume });
    const stamped = start && { start, fileOffset: firstOffset + byteOffset, resume, syntaxes: opening?.syntaxes };
    const locator = stamped && new StampLocator(stamped, reader.size ?? 0);
    return {
      description,
      frameCount: start && tail && estimateFrames(stream, tail, start.format.sampleRate),
      frameCountIsExact: false,
      gapless: start?.format.trim !== undefined || description.codec === 'pcm',
      language,
      startSeconds: startSecondsOf(stream, streams, options.gapless),
      firstStampSeconds: opening?.firstSeconds,
      ...(stream.isSampleAes && { protection: SAMPLE_AES }),
      open(cursor, warn, readOptions = {}) {
        if (!start || !locator) throw unsupported(`The track is ${description.codec}, which Decant cannot decode`);
        const { onTags } = readOptions;
        const source = new CarriedSource(cursor, restarts, opening?.syntaxes, onTags !== undefined);
        const locate: FrameLocator = (seconds, known) => locator.locate(cursor, seconds, known, readOptions);
        return new FrameReader(source, start, index, { ...options, warn, onTags, locate });
      },
    };
  });
}

/** The stamp of a stream's first frame that is kept. */
function firstFrameSeconds({ opening }: SurveyedStream, gapless: boolean): number | undefined {
  if (opening?.firstSeconds === undefined) return undefined;
  const format = opening.start?.format;
  return opening.firstSeconds + (gapless && format?.trim ? format.trim.start / format.sampleRate : 0);
}

function startSecondsOf(stream: SurveyedStream, streams: readonly SurveyedStream[], gapless: boolean): number {
  const ownSeconds = firstFrameSeconds(stream, gapless);
  if (ownSeconds === undefined) return 0;
  const audioStarts = streams
    .filter(({ program }) => program === stream.program)
    .map((other) => firstFrameSeconds(other, true));
  const sharesClock = (seconds: number | undefined): boolean =>
    seconds !== undefined && Math.abs(clockDifference(seconds, ownSeconds)) <= MAX_LEAD_SECONDS;
  const videoSeconds = sharesClock(audioStarts.find((seconds) => seconds !== undefined))
    ? stream.program.videoSeconds
    : undefined;
  return clockDifference(earliestOf([videoSeconds, ...audioStarts.filter(sharesClock)]) ?? ownSeconds, ownSeconds);
}

async function readTail(reader: ByteReader): Promise<Uint8Array | undefined> {
  if (!reader.seekable || reader.size === undefined) return undefined;
  reader.seek(Math.max(reader.position, reader.size - TAIL_BYTES));
  return reader.read(TAIL_BYTES);
}

/** Notes where a stream's timestamps lie among its bytes. */
class TimeMarks implements StreamSink {
  readonly marks: { seconds: number; byteOffset: number }[] = [];
  syntaxes: readonly FrameSyntax[] | undefined;
  byteCount = 0;

  addBytes(bytes: Uint8Array, syntaxes: readonly FrameSyntax[]): void {
    this.byteCount += bytes.length;
    this.syntaxes = syntaxes;
  }

  addTimestamp(seconds: number): void {
    this.marks.push({ seconds, byteOffset: this.byteCount });
  }

  addLoss(): void {}
  addDamage(): void {}
  addForeign(): void {}
}

/** From the first timestamp to the last, and on over the last PES packet at the pace of those before it. */
function estimateFrames(stream: SurveyedStream, tail: Uint8Array, sampleRate: number): number | undefined {
  const firstSeconds = stream.opening?.firstSeconds;
  const sink = new TimeMarks();
  stream.unpackTail(tail, sink);
  const { marks, byteCount } = sink;
  if (firstSeconds === undefined || marks.length < 2) return undefined;
  const [first, last] = [marks[0], marks[marks.length - 1]];
  const secondsPerByte = clockDifference(first.seconds, last.seconds) / (last.byteOffset - first.byteOffset);
  const seconds = clockDifference(firstSeconds, last.seconds) + (byteCount - last.byteOffset) * secondsPerByte;
  return seconds > 0 && Number.isFinite(seconds) ? Math.round(seconds * sampleRate) : undefined;
}
