import { type FrameSyntax, type Framing, type StreamExtent, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { damaged } from '../../../codec-core/errors.js';
import { checkLimit, LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Container, type ContainerOptions, SAMPLE_AES, type Track, type TrackLength } from '../../container.js';
import { unknownFormat } from '../../refusals.js';
import { peekUntil } from '../scan.js';
import { APE_HEADER_BYTES, ID3V1_BYTES, trailingTagBytes } from '../tags/between-frames.js';
import type { ItunesGapless, LeadingTags } from '../tags/id3.js';
import { BareLocator } from './bare-locator.js';
import { AUDIO_SYNTAXES, findStart, STRONG_PROOF, type StreamStart, type Sync, SyncSearch } from './detect.js';
import { FrameReader } from './frame-reader.js';
import { confirmSync, Framer } from './framer.js';
import type { FrameLocator } from './landing.js';
import { SeekIndex } from './seek-index.js';

/** Where nothing states the length, a few stretches of the file stand for the whole. */
const SAMPLE_BYTES = 32 * 1024;
const SAMPLE_COUNT = 4;
/** Bytes beyond the announced ones that are too few to be worth a look at the end of the file. */
const UNEXPLAINED_BYTES = ID3V1_BYTES;

/** The first stream of audio frames, or of one of the `others`, from the reader's position on. */
export async function findSync<Other extends Framing = never>(
  reader: ByteReader,
  others: readonly Other[],
): Promise<Sync<FrameSyntax | Other>> {
  const search = new SyncSearch([...AUDIO_SYNTAXES, ...others], STRONG_PROOF, LIMITS.syncSearchBytes);
  const sync = await peekUntil(reader, (bytes, atEnd) => search.find(bytes, atEnd));
  const found = sync ?? shortStreamIn(reader.buffered);
  if (!found) throw unknownFormat(reader.buffered);
  return found;
}

/** A last resort: two frames at the very start, and then something that is no tag. */
function shortStreamIn(bytes: Uint8Array): Sync<FrameSyntax> | undefined {
  for (const framing of AUDIO_SYNTAXES) {
    const streamKey =
      bytes[0] === framing.syncByte && bytes.length >= framing.headerBytes ? framing.streamKey(bytes, 0, true) : 0;
    if (streamKey <= 0 || framing.weaknessOf?.(streamKey)) continue;
    if (confirmSync(framing, bytes, 0, true, streamKey, { frames: 2, framesAtEnd: 2 }) === 1)
      return { framing, streamKey, byteOffset: 0 };
  }
  return undefined;
}

/** Opens a file that is nothing but frames and tags. `sync` counts from the reader's position. */
export async function openBareStream(
  reader: ByteReader,
  sync: Sync<FrameSyntax>,
  options: ContainerOptions,
  { itunesGapless, stampSeconds, isSampleAes }: LeadingTags = {},
): Promise<Container> {
  const { name, isNamedByCodec, decoderDelay = 0 } = sync.framing;
  const found = await peekUntil(reader, (bytes, atEnd) => {
    const start = findStart(sync, bytes, atEnd);
    if (start === WAIT) checkLimit('syncSearchBytes', bytes.length - sync.byteOffset, 'The search for a first packet');
    return start;
  });
  if (!found) throw damaged(`The ${name.toUpperCase()} stream has no packet that can be decoded`);

  // A LAME tag comes first: it is written with the audio, whereas comments get copied from file to file.
  const usesComment = itunesGapless && !found.extent?.trim;
  const extent = usesComment ? { ...found.extent, ...itunesExtent(itunesGapless, decoderDelay) } : found.extent;
  reader.skip(found.byteOffset);
  const start = { ...found, extent, byteOffset: reader.position };
  const index = reader.seekable ? new SeekIndex() : undefined;
  const length = await measureLength(reader, start, options.gapless);
  const locator = new BareLocator(start, length, reader.size ?? 0);
  const track: Track = {
    description: start.format.description,
    ...length,
    firstStampSeconds: stampSeconds,
    ...(isSampleAes && { protection: SAMPLE_AES }),
    gapless: extent?.trim?.length !== undefined,
    open(cursor, warn, { exactSeek, onTags } = {}) {
      const source = {
        readerAt(byteOffset: number): ByteReader {
          cursor.seek(byteOffset);
          return cursor;
        },
      };
      const locate: FrameLocator = (seconds, known) => locator.locate(source, seconds, known, exactSeek);
      return new FrameReader(source, start, index, { ...options, warn, onTags, locate });
    },
  };
  return { name: isNamedByCodec ? track.description.codec : name, tracks: [track] };
}

function itunesExtent({ delay, padding, length }: ItunesGapless, decoderDelay: number): StreamExtent {
  const start = delay + decoderDelay;
  if (length === 0) return { trim: { start } };
  const codedFrames = delay + length + padding;
  return { codedFrames, trim: { start, length: Math.max(0, Math.min(length, codedFrames - start)) } };
}

/** Leaves a seekable reader anywhere. */
async function measureLength(reader: ByteReader, start: StreamStart, gapless: boolean): Promise<TrackLength> {
  const { codedFrames, streamBytes, trim, isVague } = start.extent ?? {};
  const statedFrames = (gapless ? trim?.length : undefined) ?? codedFrames;
  if (reader.size === undefined) return { frameCount: statedFrames, frameCountIsExact: statedFrames !== undefined };

  let audioBytes = reader.size - start.byteOffset;
  if (statedFrames === undefined) {
    return { frameCount: await estimateFrames(reader, start, audioBytes), frameCountIsExact: false };
  }
  const isLonger = (): boolean => audioBytes > (streamBytes ?? Infinity) + UNEXPLAINED_BYTES;
  if (isLonger() && reader.seekable) {
    const tailBytes = Math.min(audioBytes, ID3V1_BYTES + APE_HEADER_BYTES);
    audioBytes -= trailingTagBytes(await reader.readExactly(reader.size - tailBytes, tailBytes));
  }
  if (!streamBytes) return { frameCount: statedFrames, frameCountIsExact: false };
  if (audioBytes >= streamBytes && !isLonger()) return { frameCount: statedFrames, frameCountIsExact: !isVague };
  // The file is cut short, or files were joined and the header speaks for the first alone.
  return { frameCount: Math.round((statedFrames * audioBytes) / streamBytes), frameCountIsExact: false };
}

async function estimateFrames(reader: ByteReader, start: StreamStart, audioBytes: number): Promise<number> {
  const samples: Uint8Array[] = [];
  // A stream is not kept waiting for the sake of an estimate.
  if (!reader.seekable) samples.push(reader.buffered.subarray(0, SAMPLE_BYTES));
  else if (audioBytes <= SAMPLE_COUNT * SAMPLE_BYTES) samples.push(await reader.peek(audioBytes));
  else {
    const strideBytes = Math.floor(audioBytes / SAMPLE_COUNT);
    for (let index = 0; index < SAMPLE_COUNT; index++) {
      samples.push(await reader.readExactly(start.byteOffset + index * strideBytes, SAMPLE_BYTES));
    }
  }

  let packetCount = 0;
  let sampledBytes = 0;
  for (const sample of samples) {
    const isWhole = sample.length >= audioBytes;
    const framer = new Framer(start.framing, start.streamKey);
    framer.isInSync = sample === samples[0];
    for (let offset = 0; offset < sample.length; offset += framer.byteCount) {
      const piece = framer.next(sample, offset, isWhole);
      if (piece === 'wait') break;
      if (piece === 'frame' && !start.framing.readExtent?.(sample, offset, framer.byteCount)) packetCount++;
      // The junk that opens a later sample is the end of a frame that is not counted.
      if (piece !== 'junk' || offset > 0) sampledBytes += Math.min(framer.byteCount, sample.length - offset);
    }
  }
  return Math.round((packetCount * audioBytes) / Math.max(1, sampledBytes)) * start.format.frameCount;
}
