// MP4, M4A, QuickTime and 3GP, whole or in fragments.
import { latin1 } from '../../../codec-core/bytes.js';
import { damaged } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions, FileEnd, Track } from '../../container.js';
import { bytesAt } from '../../shared/scan.js';
import { checkSomeUsable } from '../../shared/stamps/track-codec.js';
import { timeZeroOf } from '../../shared/time-zero.js';
import { type BoxHeader, readBoxHeader } from './boxes.js';
import { endOfData, findFileEnd } from './file-end.js';
import type { Fragment } from './fragment.js';
import { readKeyedFragments } from './key-ids.js';
import { type Movie, readMovie } from './movie.js';
import { peekFirstFragment, videoStartSeconds } from './movie-timeline.js';
import { ProtectionSystems } from './protection.js';
import { Mp4Track } from './track.js';
import { parseTrackSetup } from './track-setup.js';

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const { moov, brand } = await findMovie(reader);
  const movie = await readMovie(reader, moov);
  if (movie.audioTracks.length === 0 && (await endsInside(reader, moov))) {
    throw damaged('The MP4 file is cut short in its index (the moov box)');
  }
  const setups = movie.audioTracks.map((boxes) => parseTrackSetup(movie, boxes));
  checkSomeUsable(setups.map(({ entries }) => entries[0].codec));

  const systems = new ProtectionSystems();
  systems.addFrom(movie.psshBoxes);
  const file = { reader, options, systems, restOffset: moov.end };
  const loaded: Mp4Track[] = [];
  for (const [index, setup] of setups.entries()) {
    const track = await Mp4Track.load(file, setup, movie.audioTracks[index]);
    if (!reader.seekable && !(await track.playsForward())) await reader.makeSeekable();
    loaded.push(track);
  }

  const startsWithFragment = movie.sampleDefaults && loaded.every(({ table }) => table.sampleCount === 0);
  const { mediaStarts, movieStarts } = await findStarts(
    reader,
    movie,
    loaded,
    startsWithFragment ? moov.end : undefined,
  );
  const timeZeroWith = (startSeconds: number): number => timeZeroOf([startSeconds, ...movieStarts]);
  const fragments = startsWithFragment ? await readKeyedFragments(reader, moov.end, setups) : [];
  systems.addFrom(fragments[0]?.boxes ?? []);
  const tracks: Track[] = [];
  for (const [index, track] of loaded.entries()) {
    tracks.push(await track.describe(fragments, mediaStarts[index], timeZeroWith));
  }
  const container = { name: nameOf(brand), tracks, protectionSystems: systems.list };
  // The reader of fragments follows joined files by itself.
  if (movie.sampleDefaults) return container;
  // An unseekable input cannot come back to the boxes before the audio.
  const audioEnd = reader.seekable || tracks.length === 0 ? moov.end : await endOfData(reader, moov.end);
  let end: FileEnd | undefined;
  return { ...container, findEnd: async (cursor) => (end ??= await findFileEnd(cursor, audioEnd)) };
}

/** When each audio track's media begin, and when the tracks that may set time 0 begin in the movie. */
async function findStarts(
  reader: ByteReader,
  movie: Movie,
  tracks: readonly Mp4Track[],
  fragmentsOffset: number | undefined,
): Promise<{ mediaStarts: (number | undefined)[]; movieStarts: number[] }> {
  const peek = async (): Promise<Fragment | undefined> =>
    fragmentsOffset === undefined || tracks.length === 0 ? undefined : peekFirstFragment(reader, fragmentsOffset);
  let fragment = reader.seekable ? undefined : await peek();
  const mediaStarts: (number | undefined)[] = [];
  const movieStarts: number[] = [];
  for (const track of tracks) {
    const seconds = await track.findMediaStart(fragment);
    mediaStarts.push(seconds);
    if (seconds !== undefined) movieStarts.push(track.placeAt(seconds).startSeconds);
  }
  const isSettled = movieStarts.length > 0 && timeZeroOf(movieStarts) === 0;
  if (isSettled || movie.videoTracks.length === 0) return { mediaStarts, movieStarts };
  fragment ??= await peek();
  if (fragment || fragmentsOffset === undefined) {
    movieStarts.push(...movie.videoTracks.map((boxes) => videoStartSeconds(movie, boxes, fragment)));
  }
  return { mediaStarts, movieStarts };
}

async function findMovie(reader: ByteReader): Promise<{ moov: BoxHeader; brand: string | undefined }> {
  let brand: string | undefined;
  for (
    let header = await readBoxHeader(reader, reader.position);
    header;
    header = await readBoxHeader(reader, header.end)
  ) {
    if (header.type === 'moov') return { moov: header, brand };
    if (header.type === 'moof')
      throw damaged('This MP4 segment needs its initialization segment joined in front of it');
    if (header.type === 'ftyp') brand = latin1((await bytesAt(reader, header.bodyStart, 4)).subarray(0, 4));
    // The audio comes before the index that says what it is.
    if (header.type === 'mdat' && header.end > header.bodyStart && !reader.seekable) await reader.makeSeekable();
  }
  throw damaged('The MP4 file has no index (moov box): it is cut short, or its recording was never finished');
}

async function endsInside(reader: ByteReader, { end }: BoxHeader): Promise<boolean> {
  if (!Number.isFinite(end)) return false;
  return reader.size === undefined
    ? (await bytesAt(reader, Math.max(end - 1, reader.position), 1)).length === 0
    : end > reader.size;
}

/** QuickTime files had no brand at first. */
function nameOf(brand = 'qt  '): string {
  return brand === 'qt  ' ? 'mov' : brand.startsWith('3g') ? '3gp' : 'mp4';
}
