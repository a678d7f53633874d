import { hasText } from '../../../codec-core/bytes.js';
import { CENC_SCHEMES } from '../../../codec-core/decryptor.js';
import { damaged, printable, unsupported } from '../../../codec-core/errors.js';
import { type Box, boxesIn, findBox } from './boxes.js';
import { type KeyGroups, parseKeyGroups } from './key-groups.js';
import { type Movie, readTimescale, readTrackHeader, type TrackBoxes } from './movie.js';
import { parseSampleEntries, type SampleEntry } from './sample-entries.js';
import { HANDLER_NAME_OFFSET, trackTitleOf } from './title.js';

/** What the `moov` box says of an audio track, apart from its sample table and its edits. */
export interface TrackSetup {
  readonly movie: Movie;
  readonly id: number;
  readonly isEnabled: boolean;
  readonly language: string | undefined;
  readonly title: string | undefined;
  /** Ticks a second. */
  readonly timescale: number;
  /** At least one. */
  readonly entries: readonly SampleEntry[];
  readonly keyGroups: KeyGroups;
  /** Whether its samples are in another file. */
  readonly isExternal: boolean;
}

export function parseTrackSetup(movie: Movie, boxes: TrackBoxes): TrackSetup {
  const { held } = boxes;
  const required = (type: string): Box => {
    const box = findBox(held, type);
    if (!box) throw damaged(`An MP4 audio track lacks its ${type} box`);
    return box;
  };
  const { timescale, languageCode } = readTimescale(required('mdhd'));
  // No other muxer gives QuickTime's data handler this name.
  const isByFfmpeg = held.some(
    ({ type, body }) => type === 'hdlr' && hasText(body, HANDLER_NAME_OFFSET, '\x0bDataHandler'),
  );
  const entries = parseSampleEntries(required('stsd'), timescale, isByFfmpeg);
  return {
    movie,
    ...readTrackHeader(required('tkhd')),
    language: languageOf(languageCode),
    title: trackTitleOf(boxes),
    timescale: timescale || entries[0].codec.description.format.sampleRate,
    entries,
    keyGroups: parseKeyGroups(held),
    isExternal: refersElsewhere(findBox(held, 'dinf')),
  };
}

/** The entry with that number, counted from 1. A number that names none is taken to mean the first. */
export function entryOf({ entries }: TrackSetup, descriptionIndex: number): SampleEntry {
  return entries[descriptionIndex - 1] ?? entries[0];
}

/** A data reference whose lowest flag is clear holds the name of a file. */
function refersElsewhere(dinf: Box | undefined): boolean {
  // The references follow a version, flags and a count.
  const references = boxesIn(findBox(boxesIn(dinf?.body), 'dref')?.body.subarray(8));
  return references.length > 0 && references.every(({ body }) => body.length > 5 && (body[3] & 1) === 0);
}

/** Three letters of five bits each, except that QuickTime numbers some languages, English first. */
function languageOf(code: number): string | undefined {
  if (code === 0) return 'eng';
  const language = String.fromCharCode(...[10, 5, 0].map((shift) => 0x60 + ((code >> shift) & 0x1f)));
  return /^[a-z]{3}$/.test(language) && language !== 'und' ? language : undefined;
}

/** Throws unless the track's codec setup is sound and its encryption, if any, is of a kind that we read. */
export function checkOpenable(setup: TrackSetup): TrackSetup {
  if (setup.isExternal) throw unsupported('This MP4 or QuickTime file only refers to audio in another file');
  for (const { codec, protection } of setup.entries) {
    if (codec.refusal) throw codec.refusal;
    if (!protection) continue;
    if (!CENC_SCHEMES.some((scheme) => scheme === protection.scheme)) {
      throw unsupported(`The protection scheme ${printable(protection.scheme)} is not supported`);
    }
    if (!protection.defaults) throw damaged('An encrypted MP4 track lacks its tenc box');
  }
  return setup;
}
