// music-metadata takes whole files only, and trusts the counts in them. So it is given small files made around the entries.
import { concatBytes, fromLatin1 } from '../../../codec-core/bytes.js';
import { APE_HEADER_BYTES, ID3V1_BYTES } from './between-frames.js';
import type { EntryKind } from './tags.js';

export interface TagFile {
  readonly mimeType: string;
  readonly bytes: Uint8Array;
}

type Entries = readonly Uint8Array[];

export const FlacBlock = { streamInfo: 0, padding: 1, comments: 4, picture: 6, isLast: 0x80 } as const;
const STREAM_INFO_BYTES = 34;
const APE_VERSION = 2000;
const CodePage = { utf8: 65001, western: 1252 } as const;
/** Where the library looks for tags at the end of a file, it must not find an entry's contents. */
const BLANK_END = new Uint8Array(ID3V1_BYTES);

const sizeOf = (parts: Entries): number => parts.reduce((sum, part) => sum + part.length, 0);
const littleEndian32 = (value: number): Uint8Array => bigEndian(value, 4).reverse();

/** ID3 uses only 7 bits of each byte. */
export function bigEndian(value: number, byteCount: number, base = 256): Uint8Array {
  return Uint8Array.from({ length: byteCount }, (_, index) => (value / base ** (byteCount - 1 - index)) % base);
}

export function mp4Box(type: string, body: Entries): Uint8Array {
  return concatBytes([bigEndian(8 + sizeOf(body), 4), fromLatin1(type), ...body]);
}

export function riffChunk(id: string, body: Entries): Uint8Array {
  return concatBytes([fromLatin1(id), littleEndian32(sizeOf(body)), ...body, new Uint8Array(sizeOf(body) % 2)]);
}

const fileOf = (mimeType: string, parts: Entries): TagFile => ({ mimeType, bytes: concatBytes(parts) });
const flacBlock = (type: number, body: Entries): Entries => [Uint8Array.of(type), bigEndian(sizeOf(body), 3), ...body];

/** The library reads ID3 and APE tags around FLAC too, and has no audio to search there. */
function flacFile({ before = [], blocks = [], after = [] }: Record<string, Entries | undefined>): TagFile {
  return fileOf('audio/flac', [
    ...before,
    fromLatin1('fLaC'),
    ...flacBlock(FlacBlock.streamInfo, [new Uint8Array(STREAM_INFO_BYTES)]),
    ...blocks,
    ...flacBlock(FlacBlock.padding | FlacBlock.isLast, [BLANK_END]),
    ...after,
  ]);
}

function id3File(version: number, frames: Entries): TagFile {
  const header = [fromLatin1('ID3'), Uint8Array.of(version, 0, 0), bigEndian(sizeOf(frames), 4, 128)];
  return flacFile({ before: [...header, ...frames] });
}

function commentFile(comments: Entries): TagFile {
  const list = comments.flatMap((comment) => [littleEndian32(comment.length), comment]);
  return flacFile({ blocks: flacBlock(FlacBlock.comments, [...[0, comments.length].map(littleEndian32), ...list]) });
}

function apeFile(items: Entries): TagFile {
  const fields = [APE_VERSION, sizeOf(items) + APE_HEADER_BYTES, items.length, 0, 0, 0].map(littleEndian32);
  return flacFile({ after: [...items, fromLatin1('APETAGEX'), ...fields] });
}

/** Most writers use UTF-8 without saying so. */
function infoFile(chunks: Entries): TagFile {
  const isUtf8 = chunks.every((chunk) => !new TextDecoder().decode(chunk.subarray(8)).includes('\ufffd'));
  const characterSet = riffChunk('CSET', [isUtf8 ? CodePage.utf8 : CodePage.western, 0].map(littleEndian32));
  const list = riffChunk('LIST', [fromLatin1('INFO'), ...chunks]);
  return fileOf('audio/wav', [riffChunk('RIFF', [fromLatin1('WAVE'), characterSet, list]), BLANK_END]);
}

export const WRAPPERS: Record<EntryKind, (entries: Entries) => TagFile> = {
  ilst: (items) => fileOf('audio/mp4', [mp4Box('ilst', items), BLANK_END]),
  'vorbis-comment': commentFile,
  'flac-picture': (bodies) => flacFile({ blocks: bodies.flatMap((body) => flacBlock(FlacBlock.picture, [body])) }),
  'id3v2.4': (frames) => id3File(4, frames),
  'id3v2.3': (frames) => id3File(3, frames),
  'id3v2.2': (frames) => id3File(2, frames),
  ape: apeFile,
  'riff-info': infoFile,
  id3v1: (after) => flacFile({ after }),
};
