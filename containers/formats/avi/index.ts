// AVI, with OpenDML's extensions.
import { describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import { DecantError, unsupported } from '../../../codec-core/errors.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { type ByteReader, lookAhead } from '../../byte-reader.js';
import { type Container, type ContainerOptions, type Track, unsupportedTrack } from '../../container.js';
import { ScatteredBlockReader } from '../../shared/interleaved/block-reader.js';
import { ChunkCarrier, type FramedStart } from '../../shared/interleaved/chunk-carrier.js';
import { ScatteredFrameReader } from '../../shared/interleaved/frame-reader.js';
import { createPlaces, ScatteredStream, type StreamLayout } from '../../shared/interleaved/scattered-stream.js';
import { refusedTrack } from '../../shared/refused-track.js';
import { StampIndex } from '../../shared/stamps/stamp-index.js';
import { StampedReader } from '../../shared/stamps/stamped-reader.js';
import { checkSomeUsable } from '../../shared/stamps/track-codec.js';
import { timeZeroOf } from '../../shared/time-zero.js';
import { describeStream, type StreamCodec } from './codecs.js';
import { readHeaders, type StreamHeader } from './headers.js';
import { readIndex, superEntriesOf } from './indexes.js';
import { MovieLists, MovieSyntax } from './movie.js';
import { type Bookmark, PacketSource } from './packet-source.js';

/** Each look for a stream's first frame is another pass over the start of the file. */
const MAX_EXAMINED_STREAMS = 16;
/** Room for the end of one frame, in a stream that may well have no frames at all. */
const MAX_JUNK_BEFORE_FRAMES = 2048;
/** What FFmpeg states as the length when it writes to a pipe. */
const PLACEHOLDER_UNIT_COUNT = 2 ** 30;
/** Type 1 DV has one stream for both pictures and sound. */
const DV_TYPES = ['iavs', 'ivas'];

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const headers = await readHeaders(reader);
  const lists = new MovieLists(headers);
  const streams = headers.streams.filter(({ type }) => type === 'auds');
  const codecs = streams.map(describeStream);
  checkSomeUsable(codecs);
  const zeroSeconds = timeZeroOf(headers.streams.map(({ startSeconds }) => startSeconds));
  // The format can only mark a stream as not to be played.
  const foremost = streams.find(({ isEnabled }) => isEnabled);
  const tracks: Track[] = [];
  for (const [index, stream] of streams.entries()) {
    const codec = codecs[index];
    // This shows a cut between two RIFF chunks.
    lists.statedEnd = Math.max(lists.statedEnd, superEntriesOf(stream).at(-1)?.byteOffset ?? 0);
    const layout: StreamLayout = {
      firstOffset: headers.movieOffset,
      blockBytes: codec.block?.byteCount ?? 1,
      isPromised: statedSecondsOf(stream) > 0,
      syntaxFrom: () => new MovieSyntax(headers.streams, lists, stream.number),
      readIndex: (cursor) => readIndex(cursor, headers, lists, stream),
    };
    const start = index < MAX_EXAMINED_STREAMS ? await findFirstFrame(reader, layout, codec) : undefined;
    const track = describeTrack(stream, new ScatteredStream(layout), codec, start, options);
    const startSeconds = stream.startSeconds - zeroSeconds;
    tracks.push({ ...track, title: stream.title, isDefault: stream === foremost, startSeconds });
  }
  if (headers.streams.some(({ type }) => DV_TYPES.includes(type))) tracks.push(dvTrack());
  return { name: 'avi', tracks };
}

function statedSecondsOf({ unitCount, unitSeconds }: StreamHeader): number {
  return unitCount === PLACEHOLDER_UNIT_COUNT ? 0 : unitCount * unitSeconds;
}

/** Frames say more than the stream's header does. If none is near the start, the track's reader has to look on. */
async function findFirstFrame(
  reader: ByteReader,
  layout: StreamLayout,
  { description, block, mayBePackets }: StreamCodec,
): Promise<FramedStart | undefined> {
  const syntaxes = description.descriptor.syntaxes?.();
  if (!syntaxes || block) return undefined;
  const opening = lookAhead(reader, layout.firstOffset, LIMITS.syncSearchBytes);
  const carrier = new ChunkCarrier(opening, new ScatteredStream({ ...layout, readIndex: async () => createPlaces() }));
  try {
    return await carrier.findStart(syntaxes, mayBePackets ? MAX_JUNK_BEFORE_FRAMES : LIMITS.syncSearchBytes);
  } catch (error) {
    // Frames that cannot be used fail only this track, and only if it is opened.
    if (error instanceof DecantError && ['INPUT_DATA_ERROR', 'UNSUPPORT'].includes(error.code)) return undefined;
    throw error;
  }
}

function describeTrack(
  header: StreamHeader,
  stream: ScatteredStream,
  codec: StreamCodec,
  start: FramedStart | undefined,
  options: ContainerOptions,
): Track {
  const { block, refusal } = codec;
  const description = start?.format.description ?? codec.description;
  const { sampleRate } = description.format;
  const frameCount = Math.round(statedSecondsOf(header) * sampleRate);
  // Only reading every chunk shows that they are all there.
  const facts = {
    description,
    ...(frameCount > 0 && Number.isSafeInteger(frameCount) && { frameCount }),
    frameCountIsExact: false,
    gapless: codec.keepsLength === true || start?.extent?.trim?.length !== undefined,
  };
  if (refusal) return refusedTrack(description, refusal);
  if (block) {
    return {
      ...facts,
      open: (cursor, warn) => new ScatteredBlockReader(cursor, stream, description, block, { ...options, warn }),
    };
  }
  if (codec.mayBePackets && !start) {
    const index = new StampIndex<Bookmark>();
    const packetFrames = codec.fixedFrames ?? Math.round(header.unitSeconds * sampleRate);
    const timing = { tickSeconds: 0, primingFrames: 0, lastDurationTrims: false, frameStep: 1 };
    return {
      ...facts,
      open: (cursor, warn) =>
        new StampedReader(new PacketSource(cursor, stream, codec, packetFrames), timing, index, warn),
    };
  }
  const syntaxes = codec.description.descriptor.syntaxes?.();
  if (!syntaxes) return { ...unsupportedTrack(description), ...facts };
  const { unitBytes, unitSeconds } = header;
  const pace = unitBytes > 0 ? { bytesPerSecond: unitBytes / unitSeconds } : { chunkSeconds: unitSeconds };
  const framed = { stream, syntaxes, pace, description, start };
  return { ...facts, open: (cursor, warn) => new ScatteredFrameReader(cursor, framed, { ...options, warn }) };
}

function dvTrack(): Track {
  const refusal = unsupported(
    'This is a Type 1 DV AVI file, whose audio lies inside the video; Decant cannot decode it',
  );
  return refusedTrack(describeUnsupported('type-1-dv'), refusal);
}
