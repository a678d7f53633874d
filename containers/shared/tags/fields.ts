// From what music-metadata has found to our own fields. Damaged tags can put any kind of value anywhere.
import { copyOf } from '../../../codec-core/bytes.js';
import type { CommonTags, ParsedTags, Picture, ReplayGain, StatedChapter } from './tags.js';

/** A tag under the name that the file gives it. */
interface NativeTag {
  readonly id: string;
  readonly value: unknown;
}

interface Numbering {
  readonly no: number | null;
  readonly of: number | null;
}

interface FoundPicture extends Pick<Picture, 'type' | 'description'> {
  readonly format: string;
  readonly data: Uint8Array;
}

/** The part of the library's result that is used. */
export interface Findings {
  readonly native: Readonly<Record<string, readonly NativeTag[]>>;
  readonly common: Partial<
    Record<'title' | 'artist' | 'album' | 'albumartist' | 'date' | 'releasedate' | 'copyright' | 'year', unknown> &
      Record<'genre' | 'composer', readonly unknown[]>
  > & {
    readonly track: Numbering;
    readonly disk: Numbering;
    readonly comment?: readonly { readonly text?: string; readonly descriptor?: string }[];
    readonly picture?: readonly FoundPicture[];
  };
}

interface Id3Chapter {
  readonly info: { readonly startTime: number; readonly endTime: number };
  readonly frames: ReadonlyMap<string, unknown>;
}

/** RFC 7845, 5.2.1: Opus's gains are in 1/256 dB against -23 LUFS. ReplayGain's reference is 5 dB louder. */
const R128_STEPS_PER_DB = 256;
const R128_TO_REPLAY_GAIN_DB = 5;
const ID3_NO_TIME = 0xffff_ffff;

const textOf = (value: unknown): string | undefined =>
  (typeof value === 'string' && value.split('\0')[0].trim()) || undefined;
const countOf = (value: unknown): number | undefined =>
  typeof value === 'number' && Number.isSafeInteger(value) && value > 0 ? value : undefined;
const joined = (values: readonly unknown[] = [], separator = ', '): string | undefined =>
  [...new Set(values.map(textOf))].filter(Boolean).join(separator) || undefined;
const valuesOf = (tags: readonly NativeTag[], name: RegExp): unknown[] =>
  tags.filter(({ id }) => name.test(id)).map(({ value }) => value);

function commonTagsOf({ common, native }: Findings, tags: readonly NativeTag[]): CommonTags {
  // The library cuts names at a slash in these versions, as the standard says, and so AC/DC too.
  const separator = native['ID3v2.3'] || native['ID3v2.2'] ? '/' : ', ';
  const date = textOf(common.date) ?? textOf(common.releasedate) ?? countOf(common.year)?.toString();
  // iTunes keeps numbers of its own in comments.
  const comment = common.comment?.find((entry) => textOf(entry?.text) && !entry.descriptor?.startsWith('iTun'));
  return {
    title: textOf(common.title),
    artist: joined(valuesOf(tags, /^(TPE?1|ARTIST|©ART)$/i), separator) ?? textOf(common.artist),
    album: textOf(common.album),
    albumArtist: textOf(common.albumartist),
    composer: joined(common.composer, separator),
    trackNumber: countOf(common.track.no),
    trackCount: countOf(common.track.of),
    discNumber: countOf(common.disk.no),
    discCount: countOf(common.disk.of),
    date,
    year: countOf(Number(/^\d{4}/.exec(date ?? '')?.[0])),
    genre: joined(common.genre),
    comment: textOf(comment?.text) ?? textOf(valuesOf(tags, /^(TXXX:comment|DESCRIPTION)$/i)[0]),
    copyright: textOf(common.copyright),
  };
}

/** The library's own reading takes a gain without `dB` for a ratio, and knows no R128. */
function replayGainOf(tags: readonly NativeTag[]): ReplayGain {
  const numberOf = (name: string): number | undefined => {
    const text = textOf(valuesOf(tags, new RegExp(`(^|:)${name}$`, 'i'))[0]);
    const value = Number.parseFloat(text?.replace(',', '.') ?? '');
    return Number.isFinite(value) ? value : undefined;
  };
  const gainOf = (scope: string): number | undefined => {
    const steps = numberOf(`r128_${scope}_gain`);
    if (steps === undefined) return numberOf(`replaygain_${scope}_gain`);
    return steps / R128_STEPS_PER_DB + R128_TO_REPLAY_GAIN_DB;
  };
  const peakOf = (scope: string): number | undefined => {
    const peak = numberOf(`replaygain_${scope}_peak`);
    return peak !== undefined && peak >= 0 ? peak : undefined;
  };
  return {
    trackGain: gainOf('track'),
    trackPeak: peakOf('track'),
    albumGain: gainOf('album'),
    albumPeak: peakOf('album'),
  };
}

export function pictureOf({ format, data, ...words }: FoundPicture): Picture {
  const [type, description] = [textOf(words.type), textOf(words.description)];
  return {
    mimeType: /^image\/[\w.+-]+$/.test(format) ? format : 'application/octet-stream',
    data: copyOf(data),
    ...(type && { type }),
    ...(description && { description }),
  };
}

/** The library's own list leaves out chapters with no title. */
function id3ChaptersOf(tags: readonly NativeTag[]): StatedChapter[] {
  return (valuesOf(tags, /^CHAP$/) as Id3Chapter[]).map(({ info: { startTime, endTime }, frames }) => ({
    title: joined([frames.get('TIT2')].flat()) ?? '',
    start: startTime / 1000,
    end: endTime === ID3_NO_TIME ? undefined : endTime / 1000,
  }));
}

/** `CHAPTER001=00:01:02.500`, with `CHAPTER001NAME`. */
function commentChaptersOf(tags: readonly NativeTag[]): StatedChapter[] {
  const texts = new Map(tags.map(({ id, value }) => [id, textOf(value) ?? '']));
  return [...texts].flatMap(([id, text]) => {
    const time = /^CHAPTER\d+$/.test(id) && /^(\d{1,6}):(\d\d?):(\d\d?(?:\.\d+)?)$/.exec(text);
    if (!time) return [];
    const [hours, minutes, seconds] = time.slice(1).map(Number);
    return [{ title: texts.get(`${id}NAME`) ?? '', start: hours * 3600 + minutes * 60 + seconds }];
  });
}

export function fieldsOf(findings: Findings): ParsedTags {
  const { native, common } = findings;
  const tags = Object.values(native).flat();
  return {
    common: commonTagsOf(findings, tags),
    replayGain: replayGainOf(tags),
    pictures: common.picture?.map(pictureOf) ?? [],
    chapters: native.vorbis ? commentChaptersOf(tags) : id3ChaptersOf(native['ID3v2.4'] ?? native['ID3v2.3'] ?? []),
  };
}
