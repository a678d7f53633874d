// Collects what the `moov` box says about audio. The tables of other tracks and the pictures among the tags stay unread.
import { hasText, latin1 } from '../../../codec-core/bytes.js';
import { unsupported } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { bytesAt } from '../../shared/scan.js';
import { MAX_TITLE_BYTES } from '../../shared/track-title.js';
import { type Box, type BoxHeader, boxesIn, findBox, openFullBox, readBox, readChildren, readWide } from './boxes.js';
import { type Region, regionOfBox } from './region.js';

/** The boxes that lead from `trak` to its tables, each with the one that holds it. */
const PARENTS = new Map([
  ['edts', 'trak'],
  ['mdia', 'trak'],
  ['minf', 'mdia'],
  ['stbl', 'minf'],
]);
const HELD_HEADERS = new Set(['tkhd', 'elst', 'mdhd', 'hdlr', 'dinf', 'stsd']);
const HELD_TABLES = new Set(['stts', 'stsc', 'sgpd', 'sbgp', 'saio', 'saiz']);
const TITLE_BOXES = new Set(['name', 'titl']);
const PER_SAMPLE_BOXES = new Set(['stsz', 'stz2', 'stco', 'co64', 'senc']);
/** The free-form tag that holds iTunSMPB is far smaller. */
const MAX_TAG_BYTES = 1024;
/** A larger `uuid` box is a camera's thumbnail or the like, and not PIFF's form of `pssh`. */
const MAX_PSSH_BYTES = 256 * 1024;

/** The boxes of one `trak`, flattened. */
export interface TrackBoxes {
  readonly held: Box[];
  readonly regions: Map<string, Region>;
  /** The `hdlr` box of the media, as against QuickTime's for the data. */
  mediaHandler?: Box;
}

/** What a fragment's samples are like unless it says otherwise: a `trex` box. */
export interface SampleDefaults {
  readonly descriptionIndex: number;
  readonly durationTicks: number;
  readonly byteCount: number;
}

export interface Movie {
  /** Ticks a second, for the durations of edits and of fragments. */
  timescale: number;
  /** Of every kind. */
  trackCount: number;
  readonly audioTracks: TrackBoxes[];
  /** Only their headers and their edits. */
  readonly videoTracks: TrackBoxes[];
  /** By track ID. Set only if fragments follow. */
  sampleDefaults?: Map<number, SampleDefaults>;
  /** The duration with the fragments, if it is known. */
  fragmentedTicks?: number;
  readonly psshBoxes: Box[];
  /** The text of the iTunSMPB tag. */
  gaplessTag?: string;
}

export async function readMovie(reader: ByteReader, moov: BoxHeader): Promise<Movie> {
  const movie: Movie = { timescale: 0, trackCount: 0, audioTracks: [], videoTracks: [], psshBoxes: [] };
  for await (const header of readChildren(reader, moov)) {
    switch (header.type) {
      case 'mvhd':
        movie.timescale = readTimescale(await readBox(reader, header)).timescale;
        break;
      case 'trak': {
        checkLimit('trackCount', ++movie.trackCount, 'The number of tracks');
        const track: TrackBoxes = { held: [], regions: new Map() };
        const handler = await collectTrackBoxes(reader, header, track);
        if (handler === 'soun') movie.audioTracks.push(track);
        if (handler === 'vide') movie.videoTracks.push(track);
        break;
      }
      case 'mvex':
        readFragmentDefaults(await readBox(reader, header), movie);
        break;
      case 'pssh':
      case 'uuid':
        if (header.end - header.start <= MAX_PSSH_BYTES) movie.psshBoxes.push(await readBox(reader, header));
        checkLimit('headerEntries', movie.psshBoxes.length, 'The number of pssh and uuid boxes');
        break;
      case 'udta':
        for await (const child of readChildren(reader, header)) {
          if (child.type === 'meta') movie.gaplessTag ??= await findGaplessTag(reader, child);
        }
        break;
      case 'meta':
        movie.gaplessTag ??= await findGaplessTag(reader, header);
        break;
      case 'cmov':
        throw unsupported('QuickTime files with a compressed header (cmov) are not supported');
    }
  }
  return movie;
}

/** From `mvhd` or `mdhd`. The language means something only in the latter. */
export function readTimescale(box: Box): { timescale: number; languageCode: number } {
  const header = openFullBox(box);
  const [_created, _modified] = [readWide(header), readWide(header)];
  const timescale = header.fields.u32();
  readWide(header); // The duration.
  return { timescale, languageCode: header.fields.u16() };
}

export function readTrackHeader(tkhd: Box): { id: number; isEnabled: boolean } {
  const header = openFullBox(tkhd);
  const [_created, _modified] = [readWide(header), readWide(header)];
  return { id: header.fields.u32(), isEnabled: (header.flags & 1) !== 0 };
}

/** Returns the track's handler type, and stops as soon as that shows it not to be sound. */
async function collectTrackBoxes(
  reader: ByteReader,
  parent: BoxHeader,
  track: TrackBoxes,
): Promise<string | undefined> {
  let handler: string | undefined;
  for await (const header of readChildren(reader, parent)) {
    const { type } = header;
    if (PARENTS.get(type) === parent.type) {
      handler = (await collectTrackBoxes(reader, header, track)) ?? handler;
    } else if (type === 'hdlr' && parent.type === 'mdia') {
      track.mediaHandler = await readBox(reader, header);
      handler = latin1(track.mediaHandler.body.subarray(8, 12));
    } else if (type === 'udta' && parent.type === 'trak') {
      for await (const child of readChildren(reader, header)) {
        const isTitle = TITLE_BOXES.has(child.type) && child.end - child.bodyStart <= MAX_TITLE_BYTES;
        if (isTitle && !findBox(track.held, child.type)) track.held.push(await readBox(reader, child));
      }
    } else if (HELD_HEADERS.has(type) || HELD_TABLES.has(type)) {
      track.held.push(await readBox(reader, header, HELD_TABLES.has(type) ? 'indexBytes' : 'headerBytes'));
      checkLimit('headerEntries', track.held.length, 'The number of boxes in an MP4 track');
    } else if (PER_SAMPLE_BOXES.has(type)) {
      track.regions.set(type, await regionOfBox(reader, header));
    }
    if (handler !== undefined && handler !== 'soun') break;
  }
  return handler;
}

function readFragmentDefaults(mvex: Box, movie: Movie): void {
  movie.sampleDefaults = new Map();
  for (const box of boxesIn(mvex.body)) {
    if (box.type === 'mehd') movie.fragmentedTicks = readWide(openFullBox(box));
    if (box.type !== 'trex') continue;
    const { fields } = openFullBox(box);
    const trackId = fields.u32();
    const defaults = { descriptionIndex: fields.u32(), durationTicks: fields.u32(), byteCount: fields.u32() };
    movie.sampleDefaults.set(trackId, defaults);
  }
}

async function findGaplessTag(reader: ByteReader, meta: BoxHeader): Promise<string | undefined> {
  if (meta.end - meta.bodyStart < 8) return undefined;
  // QuickTime's `meta` lacks the version and flags that ISO's has.
  const versionBytes = hasText(await bytesAt(reader, meta.bodyStart, 4), 0, '\0\0\0\0') ? 4 : 0;
  for await (const list of readChildren(reader, meta, versionBytes)) {
    if (list.type !== 'ilst') continue;
    for await (const item of readChildren(reader, list)) {
      if (item.type !== '----' || item.end - item.start > MAX_TAG_BYTES) continue;
      const parts = boxesIn((await readBox(reader, item)).body);
      const [name, data] = [findBox(parts, 'name'), findBox(parts, 'data')];
      // The name follows a version and flags, and the text a type and a locale.
      if (name && data && hasText(name.body, 4, 'iTunSMPB')) return latin1(data.body.subarray(8));
    }
  }
  return undefined;
}
