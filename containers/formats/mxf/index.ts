// The Material Exchange Format: the sound of its file packages, whatever the operational pattern.
import { describeUnsupported } from '../../../codec-core/codecs/descriptor.js';
import { damaged, unsupported } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Container, type ContainerOptions, type Track, unsupportedTrack } from '../../container.js';
import { ScatteredBlockReader } from '../../shared/interleaved/block-reader.js';
import { createPlaces, ScatteredStream, type StreamLayout } from '../../shared/interleaved/scattered-stream.js';
import { refusedTrack } from '../../shared/refused-track.js';
import { checkSomeUsable, type TrackCodec } from '../../shared/stamps/track-codec.js';
import { describeSound } from './codecs.js';
import { isD10Number, unpackD10 } from './d10.js';
import { EssenceSyntax, isClipNumber, surveyEssence } from './essence.js';
import { placesOf, readUnitIndex, type UnitIndex } from './index-table.js';
import { isSoundNumber, type Metadata, readMetadata, type SoundTrack } from './metadata.js';
import { findFooter, type Partition, readPartition } from './partitions.js';

/** A clip-wrapped file has few triplets, so its length is measured when it is opened. */
const MAX_MEASURED_TRIPLETS = 64;

/** What all tracks of a file share. */
interface Body {
  readonly header: Partition;
  /** Where the header metadata end. */
  readonly start: number;
  readonly knownNumbers: ReadonlySet<number>;
  readonly indexes: Map<number | undefined, UnitIndex>;
}

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const header = await readPartition(reader, reader.position);
  if (!header) throw damaged('The MXF file has no whole header partition pack');
  const early = await readMetadata(reader, header);
  const metadata = (await readFinalMetadata(reader, header)) ?? early;
  const survey = await surveyEssence(reader, header, early.end);
  if (metadata.tracks.length === 0 && survey.numbers.some(isSoundNumber)) {
    throw damaged('The MXF file has sound, but its metadata do not describe it');
  }
  if (metadata.tracks.length === 0 && survey.numbers.length === 0 && !survey.isEncrypted) checkIsWhole(header, early);

  const sounds = withTrackNumbers(metadata.tracks, survey.numbers);
  const codecs = sounds.map(({ descriptor, trackNumber }) => describeSound(descriptor, trackNumber));
  if (metadata.isEncrypted || survey.isEncrypted) return { name: 'mxf', tracks: codecs.map(encryptedTrack) };
  checkSomeUsable(codecs);
  const knownNumbers = new Set([...survey.numbers, ...sounds.map(({ trackNumber }) => trackNumber)]);
  const body = { header, start: early.end, knownNumbers, indexes: new Map() };
  const tracks: Track[] = [];
  for (const [index, sound] of sounds.entries()) {
    const track = await describeTrack(reader, body, sound, codecs[index], options);
    tracks.push({ ...track, title: sound.title, startSeconds: sound.startSeconds });
  }
  return { name: 'mxf', tracks };
}

/** A header that was written before the recording ended may lack what the footer then has. */
async function readFinalMetadata(reader: ByteReader, header: Partition): Promise<Metadata | undefined> {
  const footer = reader.seekable && !header.isFinal ? await findFooter(reader, header) : undefined;
  const metadata = footer?.metadataBytes ? await readMetadata(reader, footer) : undefined;
  return metadata?.tracks.length ? metadata : undefined;
}

function checkIsWhole({ packEnd, metadataBytes }: Partition, { end }: Metadata): void {
  if (end < packEnd + metadataBytes) throw damaged('The MXF file is damaged or cut short in its header metadata');
}

/** Some writers leave a track's number at 0, or get it wrong. Such tracks take the sound that no other claims. */
function withTrackNumbers(tracks: readonly SoundTrack[], numbers: readonly number[]): SoundTrack[] {
  const unclaimed = numbers.filter((number) => isSoundNumber(number) && !tracks.some((t) => t.trackNumber === number));
  return tracks.map((track) => {
    const isFound = isSoundNumber(track.trackNumber) && numbers.includes(track.trackNumber);
    const stated = isSoundNumber(track.trackNumber) ? track.trackNumber : 0;
    return { ...track, trackNumber: isFound ? stated : (unclaimed.shift() ?? stated) };
  });
}

function encryptedTrack({ description: { format } }: TrackCodec): Track {
  const description = describeUnsupported('encrypted-mxf', format.sampleRate, format.channelCount);
  return refusedTrack(description, unsupported('The MXF file has encrypted essence, which Decant cannot decrypt'));
}

async function describeTrack(
  reader: ByteReader,
  body: Body,
  sound: SoundTrack,
  { description, block, refusal }: TrackCodec,
  options: ContainerOptions,
): Promise<Track> {
  if (refusal) return refusedTrack(description, refusal);
  if (!block) return unsupportedTrack(description);
  const { sampleRate, channelCount } = description.format;
  const stream = new ScatteredStream(layoutOf(body, sound, sampleRate, channelCount, block.byteCount));
  const isMeasurable = reader.seekable && (body.header.isAtom || isClipNumber(sound.trackNumber));
  const streamBytes = isMeasurable ? await stream.measure(reader, MAX_MEASURED_TRIPLETS) : undefined;
  const statedFrames = Math.round((sound.seconds ?? Number.NaN) * sampleRate);
  const frameCount = streamBytes === undefined ? statedFrames : block.framesIn(streamBytes);
  return {
    description,
    ...(Number.isSafeInteger(frameCount) && { frameCount }),
    frameCountIsExact: streamBytes !== undefined,
    gapless: true,
    open: (cursor, warn) => new ScatteredBlockReader(cursor, stream, description, block, { ...options, warn }),
  };
}

function layoutOf(
  { header, start, knownNumbers, indexes }: Body,
  { trackNumber, bodyId, editRate }: SoundTrack,
  sampleRate: number,
  channelCount: number,
  blockBytes: number,
): StreamLayout {
  const wanted = { trackNumber, bodyId, blockBytes, knownNumbers };
  // An edit rate as high as the sample rate says nothing about the elements.
  const isFramed = editRate && !isClipNumber(trackNumber) && editRate[0] / editRate[1] < sampleRate;
  return {
    firstOffset: start,
    blockBytes,
    chunkBytes: isFramed ? ((sampleRate * editRate[1]) / editRate[0]) * blockBytes : undefined,
    isPromised: true,
    syntaxFrom: (byteOffset) => new EssenceSyntax(header, wanted, byteOffset === start ? header.bodyId : bodyId),
    async readIndex(reader) {
      if (!isFramed) return createPlaces();
      const index = indexes.get(bodyId) ?? (await readUnitIndex(reader, header, bodyId));
      indexes.set(bodyId, index);
      return placesOf(index, editRate, sampleRate, blockBytes);
    },
    ...(isD10Number(trackNumber) && {
      unpack: (body: Uint8Array, maxBytes: number) =>
        unpackD10(body, maxBytes, channelCount, blockBytes / channelCount),
    }),
  };
}
