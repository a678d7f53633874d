// Files whose audio is one run of bytes behind a header: WAV, Wave64, AIFF, AU, SPHERE and most CAF.
import { type CodecDescription, describeUnsupported, timingOf } from '../../../codec-core/codecs/descriptor.js';
import { DecantError, lazyModule } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Container, type ContainerOptions, type Track, unsupportedTrack, type Warn } from '../../container.js';
import { type FixedSizeStream, fixedSizeTrack } from '../fixed-size-track.js';
import { seeThrough } from './disguise.js';
import { SoundExtent, type StatedExtent } from './extent.js';

export type Sound = FixedSizeStream & StatedExtent;

/** Believes the header only as far as the bytes bear it out. */
export async function openSound(
  name: string,
  reader: ByteReader,
  sound: Sound,
  options: ContainerOptions,
): Promise<Container> {
  const { description, byteOffset, byteCount } = sound;
  const { sampleRate, channelCount } = description.format;
  const extent = new SoundExtent(sound);
  reader.seek(byteOffset);
  const disguise = await seeThrough(reader, byteCount ?? Infinity, description);
  await extent.check(reader);

  let track: Track | undefined;
  if (disguise?.isFramed) track = await framedTrack(reader, extent, options).catch(ignoreUnknownFormat);
  if (disguise) track ??= unsupportedTrack(describeUnsupported(hiddenName(disguise), sampleRate, channelCount));
  else if (description.descriptor.syntaxes) track = await framedTrack(reader, extent, options);
  else track = blockTrack(reader, sound, extent, options);

  const { block } = timingOf(description);
  // Every byte is searched where the length of a second is not known.
  const bytesPerSecond = block && !disguise ? (sampleRate * block.byteCount) / block.frameCount : 2 ** 32;
  return {
    name,
    tracks: [track],
    findEnd: (cursor, seconds) => extent.findFileEnd(cursor, Math.ceil(seconds * bytesPerSecond)),
  };
}

/** The codec's own name would send the track to its decoder. */
const hiddenName = ({ codec, isFramed }: { codec: string; isFramed: boolean }): string =>
  isFramed ? `${codec}-behind-a-pcm-header` : codec;

function ignoreUnknownFormat(error: unknown): undefined {
  if (error instanceof DecantError && error.code === 'UNSUPPORTED_FORMAT') return undefined;
  throw error;
}

function warnOfOverrun(warn: Warn, statedBytes: number, description?: CodecDescription): void {
  const block = description && timingOf(description).block;
  const message = `The header states ${statedBytes} bytes of audio, but more follow, and are decoded too`;
  warn({
    code: 'DAMAGED_CONTAINER',
    message,
    ...(block && { time: block.framesIn(statedBytes) / description.format.sampleRate }),
  });
}

function blockTrack(reader: ByteReader, sound: Sound, extent: SoundExtent, options: ContainerOptions): Track {
  if (extent.isAsStated) return fixedSizeTrack(reader, sound, options);
  const { isOpenEnded } = extent;
  const stream = { ...sound, byteOffset: 0, ...(isOpenEnded ? { byteCount: undefined } : { mayRunOn: true }) };
  const track = fixedSizeTrack(extent.readerFrom(reader), stream, options);
  return {
    ...track,
    frameCountIsExact: track.frameCountIsExact && !isOpenEnded,
    open: (cursor, warn) =>
      track.open(
        extent.readerFrom(cursor, (statedBytes) => warnOfOverrun(warn, statedBytes, sound.description)),
        warn,
      ),
  };
}

/** The frames' own headers say more than the file's does. */
async function framedTrack(reader: ByteReader, extent: SoundExtent, options: ContainerOptions): Promise<Track> {
  const { findSync, openBareStream } = await lazyModule(import('../framing/bare-stream.js'));
  // An unseekable input has one reader, for the headers and then the track.
  let warnOfData = reader.seekable ? undefined : options.warn;
  const data = extent.readerFrom(reader, (statedBytes) => warnOfData && warnOfOverrun(warnOfData, statedBytes));
  const [track] = (await openBareStream(data, await findSync(data, []), options)).tracks;
  return {
    ...track,
    open(cursor, warn, readOptions) {
      warnOfData = warn;
      return track.open(
        reader.seekable ? extent.readerFrom(cursor, (statedBytes) => warnOfOverrun(warn, statedBytes)) : data,
        warn,
        readOptions,
      );
    },
  };
}
