// Tags inside a stream, read by music-metadata. scripts/build-web.mjs bundles that into this module.
import { parseBuffer } from 'music-metadata';
import { concatBytes, copyOf, viewOf } from '../../../codec-core/bytes.js';
import type { StreamTags } from '../../container.js';

/** The text that a player shows. */
export interface Title {
  readonly title?: string;
  readonly artist?: string;
  readonly album?: string;
}

const STREAM_INFO_BYTES = 34;
const LAST_BLOCK_IS_COMMENT = 0x84;

/** Undefined if the tags are damaged, or name nothing. */
export async function parseTitle({ kind, bytes }: StreamTags): Promise<Title | undefined> {
  try {
    const [file, mimeType] = kind === 'id3' ? [bytes, 'audio/mpeg'] : [flacAround(wholeComments(bytes)), 'audio/flac'];
    const { title, artist, album } = (await parseBuffer(file, { mimeType }, { skipCovers: true })).common;
    return title || artist || album
      ? { ...(title && { title }), ...(artist && { artist }), ...(album && { album }) }
      : undefined;
  } catch {
    return undefined;
  }
}

/** The library takes whole files only. */
function flacAround(comments: Uint8Array): Uint8Array {
  const header = (type: number, size: number): Uint8Array => Uint8Array.of(type, size >> 16, size >> 8, size);
  const streamInfo = [header(0, STREAM_INFO_BYTES), new Uint8Array(STREAM_INFO_BYTES)];
  return concatBytes([
    new TextEncoder().encode('fLaC'),
    ...streamInfo,
    header(LAST_BLOCK_IS_COMMENT, comments.length),
    comments,
  ]);
}

/** Only the first page of Ogg's comments is kept, so a picture among them is cut, and must not be counted. */
function wholeComments(bytes: Uint8Array): Uint8Array {
  const comments = copyOf(bytes);
  const view = viewOf(comments);
  const countOffset = 4 + view.getUint32(0, true);
  let count = 0;
  for (let end = countOffset + 4; count < view.getUint32(countOffset, true) && end + 4 <= bytes.length; count++) {
    end += 4 + view.getUint32(end, true);
    if (end > bytes.length) break;
  }
  view.setUint32(countOffset, count, true);
  return comments;
}
