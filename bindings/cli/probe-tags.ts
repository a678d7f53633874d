// What `decant probe` shows of a file's tags.

import { messageOf } from '../../codec-core/errors.js';
import { clockTime } from '../../codec-core/text.js';
import type { Input } from '../files/input.js';
import { type Metadata, metadataOf } from '../metadata/read-metadata.js';

const listOf = (facts: unknown[], separator = ', '): string => facts.filter(Boolean).join(separator);
const placeOf = (number?: number, count?: number): string => (number ? listOf([number, count], ' of ') : '');

function gainOf(gainDb?: number, peak?: number): string {
  return listOf([
    gainDb !== undefined && `${gainDb > 0 ? '+' : ''}${gainDb.toFixed(2)} dB`,
    peak !== undefined && `peak ${peak}`,
  ]);
}

function linesOf(tags: Metadata): string[] {
  const { pictures, chapters, replayGain = {}, timeReference } = tags;
  const rows = [
    ['Title', tags.title],
    ['Artist', tags.artist],
    ['Album', tags.album],
    ['Album artist', tags.albumArtist],
    ['Composer', tags.composer],
    ['Track number', placeOf(tags.trackNumber, tags.trackCount)],
    ['Disc number', placeOf(tags.discNumber, tags.discCount)],
    ['Date', tags.date],
    ['Genre', tags.genre],
    ['Comment', tags.comment],
    ['Copyright', tags.copyright],
    ...pictures.map(({ mimeType, data, type, description }) => [
      'Picture',
      listOf([mimeType, `${data.length} bytes`, type, description && JSON.stringify(description)]),
    ]),
    ['Track gain', gainOf(replayGain.trackGain, replayGain.trackPeak)],
    ['Album gain', gainOf(replayGain.albumGain, replayGain.albumPeak)],
    ['Time reference', timeReference === undefined ? '' : clockTime(timeReference, 3)],
    ...chapters.map(({ title, start, end }, index) => [
      `Chapter ${index + 1}`,
      listOf([`${clockTime(start, 3)} to ${Number.isFinite(end) ? clockTime(end, 3) : 'the end'}`, title]),
    ]),
  ];
  return rows.flatMap(([label, text]) => (text ? [`${label}: ${text.replace(/[\r\n\t]+/g, ' ')}`] : []));
}

/** Never fails: the tracks are worth showing without the tags. */
export function tagLinesOf(input: Input, warn: (message: string) => void): Promise<string[]> {
  return metadataOf(input, true).then(linesOf, (thrown: unknown) => {
    warn(`The tags could not be read: ${messageOf(thrown)}`);
    return [];
  });
}
