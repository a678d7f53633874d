// What goes into the tag parser, and what comes out.

/** A picture in a file's tags. */
export interface Picture {
  /** As the file states it. What is no type of image becomes `application/octet-stream`. */
  readonly mimeType: string;
  readonly data: Uint8Array<ArrayBuffer>;
  /** What it shows, in ID3's words, such as `Cover (front)`. */
  readonly type?: string;
  readonly description?: string;
}

/** Gains are in dB against ReplayGain's reference. Peaks are linear, with 1 for full scale. */
export interface ReplayGain {
  readonly trackGain?: number;
  readonly trackPeak?: number;
  readonly albumGain?: number;
  readonly albumPeak?: number;
}

/** The common tags. What a file does not say is left out. */
export interface CommonTags {
  readonly title?: string;
  readonly artist?: string;
  readonly album?: string;
  readonly albumArtist?: string;
  readonly composer?: string;
  readonly trackNumber?: number;
  readonly trackCount?: number;
  readonly discNumber?: number;
  readonly discCount?: number;
  /** As the file has it: mostly a year, or `2024-03-09`. */
  readonly date?: string;
  readonly year?: number;
  readonly genre?: string;
  readonly comment?: string;
  readonly copyright?: string;
}

/** A chapter as a file states it, in seconds. */
export interface StatedChapter {
  readonly title: string;
  readonly start: number;
  readonly end?: number | undefined;
}

/** What some entries of one kind say. A field may be there and undefined. */
export interface ParsedTags {
  readonly common: CommonTags;
  readonly replayGain: ReplayGain;
  readonly pictures: readonly Picture[];
  readonly chapters: readonly StatedChapter[];
}

/** An entry is one frame, item, comment or chunk of a tag. Where kinds disagree, the first of these wins. */
export const ENTRY_KINDS = [
  'ilst',
  'vorbis-comment',
  'flac-picture',
  'id3v2.4',
  'id3v2.3',
  'id3v2.2',
  'ape',
  'riff-info',
  'id3v1',
] as const;

export type EntryKind = (typeof ENTRY_KINDS)[number];
